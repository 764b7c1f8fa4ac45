from typing import Any

from ._concepts import Concept, Conjecture, Leader, WindRevenue, chosen
from ._options import AsJson, Out, Overwrite, ScenarioFile


def command(
    file: ScenarioFile,
    concept: Concept = None,
    conjecture: Conjecture = None,
    leader: Leader = None,
    wind_revenue: WindRevenue = False,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Find the equilibrium of each period, and what a firm could gain by leaving it."""
    from ...data.errors import located
    from ...formulations.equilibria import equilibrium
    from .. import load_scenario, provenance
    from ..report import require_free, save
    from ._terminal import print_json

    require_free(out, "equilibrium", overwrite=overwrite)
    scenario = load_scenario(file)
    options = chosen(scenario, concept, conjecture, leader, wind_revenue)
    with located(file):
        result = equilibrium(scenario.market, **options)
    if out:
        save(result, out, overwrite=overwrite, about=provenance.of_scenario(scenario))
    (print_json if as_json else _show)(result.summary)


def _show(summary: dict[str, Any]) -> None:
    from ._terminal import print_table

    synthetic = ", with synthetic wind" if summary["synthetic_wind"] else ""
    title = f"Equilibrium, {summary['concept']}: means over {summary['periods']:,} periods"
    market = [[summary[key] for key in ("price", "load", "welfare")]]
    print_table(title + synthetic, ["price", "load (MW)", "welfare per hour"], market)
    headers = {"output": "output (MW)", "profit": "profit per hour", "gain": "gain per hour"}
    headers |= {"load": "load (MW)", "flow": "flow (MW)", "shadow_price": "shadow price"}
    for part, member, keys in (
        ("producers", "producer", ["output", "profit"]),
        ("firms", "firm", ["conjecture", "gain"]),
        ("buses", "bus", ["price", "load"]),
        ("lines", "line", ["flow", "shadow_price"]),
    ):
        if members := summary.get(part):
            keys = [key for key in keys if key in next(iter(members.values()))]
            rows = [[name, *(_tidy(row[key]) for key in keys)] for name, row in members.items()]
            print_table(part.capitalize(), [member, *(headers.get(key, key) for key in keys)], rows)
    print(f"A gain is the most that a firm adds to its profit if it {summary['deviation']}.")
    print(f"The largest in any period is {summary['largest_gain']:,.2f} an hour.")
    if failed := summary["periods_without_equilibrium"]:
        print(f"No equilibrium was found in {failed:,} periods, which stay in the means.")


def _tidy(value: float | None) -> float | None:
    """Without the solver's rounding error, which a table would show as a small number."""
    return None if value is None else round(value, 3)
