from typing import TYPE_CHECKING

from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, FitFile, Out, Overwrite, ScenarioFile

if TYPE_CHECKING:
    from ...data.summary import Summary


def command(
    file: ScenarioFile,
    concept: Concept = None,
    conjecture: Conjecture = None,
    leader: Leader = None,
    wind_revenue: WindRevenue = False,
    fit: FitFile = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the equilibrium of each period, and what a firm could gain by leaving it."""
    from ...data.errors import located
    from ...formulations.equilibria import equilibrium
    from .. import load_scenario
    from ..report import require_free, save
    from ..scenarios import provenance
    from ._terminal import print_json, progress_bar

    require_free(out, "equilibrium", overwrite=overwrite)
    scenario = load_scenario(file, fit=fit)
    concept, options = chosen(scenario, concept, conjecture, leader, wind_revenue)
    with located(file), progress_bar("Solving") as progress:
        result = equilibrium(scenario.market, concept, **options | {"progress": progress})
    if out:
        save(result, out, overwrite=overwrite, about=provenance.of_scenario(scenario))
    (print_json if as_json else _show)(result.summary)


def _show(summary: "Summary") -> None:
    from ...data.observed_price import in_words
    from ..report import equilibria as told

    synthetic = ", with synthetic wind" if summary["synthetic_wind"] else ""
    title = f"{summary['concept']}: means over {summary['periods']:,} periods{synthetic}"
    notes = [told.gains(summary), *told.assumptions(summary)]
    if summary["is_equilibrium"]:
        keys = ["price", "load", *["unserved"] * (summary["unserved"] > 0), "cost_to_buyers"]
        _table(summary, f"Equilibrium, {title}", None, {"": summary}, [*keys, "welfare"])
        notes.append(told.verdict(summary))
    else:
        print(f"No equilibrium, {title}\n{told.verdict(summary)}\n")
    if len(summary["firms"]) < len(summary["producers"]) <= told.MOST_FIRMS:
        _table(summary, "Producers", "producer", summary["producers"], ["output", "profit"])
    conjectures = ["conjecture"] * (summary["concept"] not in ("competitive", "cournot"))
    keys = ["output", "profit", *conjectures, "gain", "gain_share"]
    if any(row["any_bid_gain"] not in (None, row["gain"]) for row in summary["firms"].values()):
        keys.append("any_bid_gain_share")
        notes.insert(1, told.ANY_BID)
    _table(summary, "Firms", "firm", told.condensed(summary["firms"]), keys)
    _table(summary, "Buses", "bus", summary.get("buses", {}), ["price", "load"])
    _table(summary, "Lines", "line", summary.get("lines", {}), ["flow", "shadow_price"])
    if "observed" in summary:
        notes.append(in_words(summary["observed"]))
    print(*filter(None, notes), sep="\n")


def _table(
    summary: "Summary", title: str, member: str | None, rows: dict[str, "Summary"], keys: list[str]
) -> None:
    from ..report.equilibria import in_currency
    from ..report.sections import label
    from ._terminal import print_table

    headers = {
        "price": in_currency("price", summary, "MWh"),
        "gain_share": "gain (% of profit)",
        "any_bid_gain_share": "with any bid (%)",
    }
    for key in ("welfare", "cost_to_buyers", "profit", "gain"):
        headers[key] = in_currency(f"{label(key)} per hour", summary)
    if keys := [key for key in keys if any(row.get(key) is not None for row in rows.values())]:
        head = [member or "", *(headers.get(key, label(key)) for key in keys)]
        cells = [[name, *(_cell(key, row.get(key)) for key in keys)] for name, row in rows.items()]
        first = member is None
        print_table(title, head[first:], [row[first:] for row in cells])


def _cell(key: str, value: float | None) -> float | None:
    """Without the solver's rounding error, which a table would show as a small number."""
    return None if value is None else round(100 * value if key.endswith("share") else value, 3)
