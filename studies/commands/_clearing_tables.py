"""What `gridbid clear` prints for people."""

import pandas as pd

from ...clearing import NetworkResult
from ...data.grid.network import SYSTEM
from ._terminal import print_table

# A larger table is shown as the mean and the extremes of each column.
_MOST_PERIODS, _MOST_COLUMNS = 100, 12


def show(result: NetworkResult) -> None:
    zonal = {} if result.case.network.lines else {SYSTEM: result.system_price}
    fixed = "" if result.on.empty or result.relaxed else " with on/off decisions held fixed"
    by_period(f"Prices{fixed}", "zone" if zonal else "bus", result.prices.assign(**zonal))
    by_period("Output (MW)", "offer", result.output)
    shares = "Share that is on" if result.relaxed else "On (1) or off (0)"
    by_period(shares, "offer", result.on if result.relaxed else result.on.astype(int))
    by_period("Storage, out less in (MW)", "store", result.discharge - result.charge)
    by_period("Load shed (MW)", "load", result.shed.loc[:, result.shed.any()])
    congested = result.line_prices.columns[result.line_prices.any()]
    by_period("Flows on congested lines (MW)", "line", result.flows[congested])
    by_period("Flows on links (MW)", "link", result.flows.drop(columns=result.line_prices.columns))
    totals = {"cost": result.cost, "congestion rent": result.congestion_rent.to_numpy().sum()}
    if any(load.intercept is not None for load in result.case.loads):
        totals["welfare"] = result.welfare
    if not result.on.empty:
        owed = result.make_whole[result.make_whole > 0]
        if len(owed):
            print_table("Make-whole payments", ["offer", "payment"], owed.items())
        totals |= {"start costs": result.start_costs.to_numpy().sum(), "make-whole": owed.sum()}
    if result.gap:
        totals["gap when time ran out"] = result.gap
    print_table("Totals", list(totals), [list(totals.values())])


def by_period(title: str, kind: str, table: pd.DataFrame) -> None:
    if table.empty:
        return
    if len(table) == 1:
        table = table.T.set_axis([f"period {label(table.index[0])}"], axis=1)
    elif len(table) > _MOST_PERIODS or table.shape[1] > _MOST_COLUMNS:
        title += f" over {len(table):,} periods"
        table = pd.DataFrame({"mean": table.mean(), "lowest": table.min(), "highest": table.max()})
    else:
        kind = "period"
    rows = [(label(name), *map(cell, values)) for name, *values in table.itertuples(name=None)]
    print_table(title, [kind, *table.columns], rows)


def label(name: object) -> str:
    return name.isoformat(" ", "minutes") if isinstance(name, pd.Timestamp) else str(name)


def cell(value: float) -> float | None:
    return None if pd.isna(value) else value
