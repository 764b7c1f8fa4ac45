"""The network's part of a report: its diagram, its prices, and its flows beside their limits."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...data.display.number_text import percent
from ...data.display.summary import Summary
from ...data.grid.network import Network
from .charts import COLOURS, frame, number_axis, unless_flat, wide
from .diagram import RED, diagram
from .folder import SavedResults
from .parts import Chart, Section, Table, literal
from .sections import by_member, counted, listed
from .units import amount, in_currency, unit

OF_BUSES, OF_ZONES = ("bus", "line"), ("zone", "link")
_NOTICEABLE = 1e-3  # per MWh
_MOST_BARS = 15


@dataclass(frozen=True, eq=False)
class ClearedGrid:
    """Tables have a row for each period, and a column for each bus or each line and link."""

    summary: Summary
    prices: pd.DataFrame
    flows: pd.DataFrame
    shadow_prices: pd.DataFrame
    """It may leave out links, whose shadow price is the difference in price along them."""
    limits: pd.DataFrame | None
    """In the direction of the flow. Old results lack them, as they lack `ends`."""
    ends: pd.DataFrame | None
    """By line and link: `from_bus` and `to_bus`."""
    words: tuple[str, str] = OF_BUSES

    @cached_property
    def lines(self) -> pd.DataFrame:
        """A row for each line and link: the most congested first, and then the fullest."""
        flows = self.flows
        ends = _ends_in_names(flows.columns, self.prices) if self.ends is None else self.ends
        limits = flows * np.nan if self.limits is None else self.limits
        start, end = (self.prices.reindex(columns=ends[key]) for key in ("from_bus", "to_bus"))
        links = flows.columns.difference(self.shadow_prices.columns)
        rise = pd.DataFrame(end.to_numpy() - start.to_numpy(), flows.index, flows.columns)
        worth = pd.concat([self.shadow_prices, rise[links]], axis=1)[flows.columns].abs()
        columns = {
            "flow": flows.mean(),
            "largest": flows.abs().max(),
            "limit": limits.abs().mean(),
            "use": (flows / limits).mask(limits == 0).max(),
            "congested": (worth > _NOTICEABLE).mean(),
            "shadow_price": worth.mean(),
        }
        table = ends[["from_bus", "to_bus"]].assign(**columns).rename_axis(self.words[1])
        return table.sort_values(["congested", "shadow_price", "use"], ascending=False)


def branch_tables(
    network: Network, flows: pd.DataFrame, prices: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """What a saved clearing keeps of its lines and links."""
    ends = [(each.from_bus, each.to_bus) for each in network.lines + network.links]
    limits = network.limits_along(flows.to_numpy(), prices.to_numpy())
    return {
        "branches": pd.DataFrame(ends, flows.columns.rename("name"), ["from_bus", "to_bus"], str),
        "flow_limits": pd.DataFrame(limits, flows.index, flows.columns),
    }


def of_run(saved: SavedResults) -> ClearedGrid:
    """Of an equilibrium too."""
    lines, stated = saved.lines, pd.DataFrame(saved.summary["lines"]).T
    return ClearedGrid(
        saved.summary,
        wide(saved.buses, "bus", "price"),
        wide(lines, "line", "flow"),
        wide(lines, "line", "shadow_price"),
        wide(lines, "line", "limit") if "limit" in lines else None,
        stated if "from_bus" in stated else None,
    )


def grid(saved: SavedResults) -> Section:
    """Of a run or an equilibrium."""
    if "buses" not in saved.tables:
        return Section("Network", [])
    cleared = of_run(saved)
    load = {
        f"mean {words} (MW)": means
        for key, words in (("load", "load"), ("shed", "load shed"))
        if key in saved.buses and (means := wide(saved.buses, "bus", key).mean()).any()
    }
    buses = Table("Buses", price_table(cleared).rows.assign(**load))
    parts = [congestion(cleared), picture(cleared), *unless_flat(*over_periods(cleared))]
    return Section("Network", [*parts, *line_parts(cleared), buses])


def picture(cleared: ClearedGrid) -> Chart | None:
    prices = cleared.prices
    return diagram(prices.mean(), cleared.lines, unit(cleared.summary, "MWh"), len(prices))


def price_range(cleared: ClearedGrid) -> str:
    """A sentence on the lowest and the highest price, or on their means over the periods."""
    means, (bus, _) = cleared.prices.mean().dropna(), cleared.words
    price = "price" if len(cleared.prices) == 1 else "mean price"
    if means.empty:
        return "No offer or bid sets a price."
    low, high = (amount(each, cleared.summary, "MWh") for each in (means.min(), means.max()))
    if means.max() - means.min() < _NOTICEABLE or low == high:
        every = f" in every {bus}" if bus == "zone" else f" at every {bus}"
        priced = " that has one" * (len(means) < cleared.prices.shape[1])
        return f"The {price} is {low}{(every + priced) * (cleared.prices.shape[1] > 1)}."
    at = "in" if bus == "zone" else "at bus"
    return f"The {price} runs from {low} {at} {means.idxmin()} to {high} {at} {means.idxmax()}."


def congestion(cleared: ClearedGrid) -> str:
    """A sentence on the congested lines."""
    lines, line = cleared.lines, cleared.words[1]
    shares = lines["congested"][lines["congested"] > 0]
    if shares.empty:
        known = len(lines) and lines["shadow_price"].notna().all()
        return f"No {line} is congested." if known else ""
    often = f" in {percent(shares.iloc[0])} of the periods" * (len(cleared.prices) > 1)
    if len(shares) == 1:
        return f"{line.capitalize()} {shares.index[0]} is congested{often}."
    count = f"Of {counted(len(lines), line)}, {len(shares):,} are congested"
    if often:
        return f"{count} at times, {shares.index[0]}{often}."
    return f"{count}: {listed(shares.index, 3)}."


def over_periods(cleared: ClearedGrid) -> list[Chart | None]:
    shadow, price = cleared.shadow_prices, in_currency("price", cleared.summary, "MWh")
    congested = shadow.loc[:, (shadow.abs() > _NOTICEABLE).any()]
    meaning = "The worth of one more MW on a congested line, with the sign of its flow."
    return [
        *(by_member("Nodal prices", cleared.prices, price) if cleared.prices.shape[1] > 1 else ()),
        *by_member("Flows", cleared.flows, "MW"),
        *by_member("Shadow prices of lines", congested, unit(cleared.summary, "MWh"), meaning),
    ]


def price_table(cleared: ClearedGrid) -> Table:
    prices = cleared.prices
    ends = {"mean price": prices.mean(), "lowest": prices.min(), "highest": prices.max()}
    columns = ends if len(prices) > 1 else {"price": prices.mean()}
    rows = pd.DataFrame({in_currency(k, cleared.summary, "MWh"): v for k, v in columns.items()})
    return Table("Prices", rows.rename_axis(cleared.words[0]))


def line_parts(cleared: ClearedGrid) -> list[Chart | Table | None]:
    return [_flows_and_limits(cleared), line_table(cleared)]


def line_table(cleared: ClearedGrid, *, congested_only: bool = False) -> Table:
    lines, one, line = cleared.lines, len(cleared.prices) == 1, cleared.words[1]
    worth = in_currency("shadow price" if one else "mean shadow price", cleared.summary, "MWh")
    if one:
        headers = {"flow": "flow (MW)", "limit": "limit (MW)", "use": "limit used"}
    else:
        headers = {"flow": "mean flow (MW)", "largest": "largest flow (MW)"}
        varies = cleared.limits is not None and (cleared.limits.abs().nunique() > 1).any()
        headers |= {"limit": "mean " * bool(varies) + "limit (MW)"}
        headers |= {"congested": "periods congested"}
    headers["shadow_price"] = worth
    named = _ends_in_names(lines.index, cleared.prices).to_numpy()
    if not congested_only and (named != lines[["from_bus", "to_bus"]].to_numpy()).any():
        headers = {"from_bus": "from", "to_bus": "to"} | headers
    rows = lines[lines["congested"] > 0] if congested_only else lines
    rows = rows[list(headers)].rename(columns=headers).dropna(axis=1, how="all").round(6)
    caption = "A negative flow runs from the second end to the first. "
    caption += f"The shadow price is what one more MW on a congested {line} would save."
    title = f"Congested {line}s" if congested_only else f"{line.capitalize()}s"
    return Table(title, rows, caption, shares=("limit used", "periods congested"))


def _flows_and_limits(cleared: ClearedGrid) -> Chart | None:
    """Each line's flow and limit in the period in which it is fullest."""
    limited = cleared.lines[cleared.lines["use"] > 0]
    if cleared.limits is None or limited.empty:
        return None
    lines = limited.head(_MOST_BARS)
    flows, limits = (table[lines.index].to_numpy() for table in (cleared.flows, cleared.limits))
    use = np.divide(flows, limits, out=np.zeros(flows.shape), where=limits != 0)
    fullest = use.argmax(axis=0), np.arange(len(lines))
    bar = {"type": "bar", "orientation": "h", "y": [literal(name) for name in lines.index]}
    colours = [RED if share else COLOURS[0] for share in lines["congested"]]
    traces = [
        bar | {"name": "limit", "x": abs(limits[fullest]), "marker": {"color": "#dde2e8"}},
        bar | {"name": "flow", "x": abs(flows[fullest]), "marker": {"color": colours}},
    ]
    layout = frame(number_axis("MW"), {"type": "category", "autorange": "reversed", "dtick": 1})
    layout |= {"barmode": "overlay", "hovermode": "y unified", "height": 90 + 22 * len(lines)}
    caption = "Grey is the limit, and red a congested flow."
    caption += " Each is shown in the period in which it is fullest." * (len(flows) > 1)
    caption += f" The fullest {len(lines)} of {len(cleared.lines):,}." * (len(lines) < len(limited))
    return Chart("Flows and limits", traces, layout, caption)


def _ends_in_names(lines: pd.Index, prices: pd.DataFrame) -> pd.DataFrame:
    """A line without a name of its own is called "FROM-TO", or "FROM-TO #2"."""
    buses = set(prices)

    def ends(name: str) -> tuple[str | None, str | None]:
        name = re.sub(r" #\d+$", "", name)
        splits = [(name[:n], name[n + 1 :]) for n, letter in enumerate(name) if letter == "-"]
        known = [(a, b) for a, b in splits if a != b and {a, b} <= buses]
        return known[0] if len(known) == 1 else (None, None)

    return pd.DataFrame(map(ends, lines), lines, ["from_bus", "to_bus"])
