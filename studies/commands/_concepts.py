"""The options by which a command chooses an equilibrium."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ...formulations.problems.equilibrium import Options
    from ..scenarios.scenario import Scenario

Concept = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="competitive, cournot, conjectures, consistent-conjectures, supply-function or "
        "stackelberg. By default, the scenario's competition.",
    ),
]
Conjecture = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[FIRM=]V",
        help="The MW that rivals are expected to add for each MW of a firm's own: 0 is Cournot "
        "and -1 competitive. Repeat it; a bare number is for all firms not named.",
    ),
]
Leader = Annotated[
    str | None, typer.Option(metavar="FIRM", help="For Stackelberg. By default, the first.")
]
WindRevenue = Annotated[
    bool, typer.Option("--wind-revenue", help="Supply functions count their own wind's revenue.")
]


def chosen(
    scenario: "Scenario",
    concept: str | None,
    conjecture: list[str] | None,
    leader: str | None,
    wind_revenue: bool,
) -> tuple[str, "Options"]:
    """The arguments of `equilibrium`. An option that belongs to one concept implies it."""
    implied = "conjectures" if conjecture else "stackelberg" if leader else None
    concept = concept or implied or ("supply-function" if wind_revenue else scenario.competition)
    return concept, {
        "conjectures": _conjectures(scenario, conjecture) if conjecture else None,
        "leader": leader,
        "wind_revenue": wind_revenue,
        "observed": scenario.history.price if scenario.history else None,
    }


def _conjectures(scenario: "Scenario", texts: list[str]) -> dict[str, float]:
    from ...data.errors import InputError

    given: dict[str, float] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in given:
            raise InputError(f"is given twice for {name or 'all firms'}", "--conjecture")
        try:
            given[name] = float(value)
        except ValueError:
            cause = f"{text!r} should be like -0.3 or NAME=-0.3"
            raise InputError(cause, "--conjecture") from None
    if (usual := given.pop("", None)) is None:
        return given
    now = scenario.market.timeline.actual
    producers = [p for p in now.producers if p.firm in now.strategic_firms]
    named = {p.firm for p in producers if p.name in given or p.firm in given}
    return {p.firm: usual for p in producers if p.firm not in named} | given
