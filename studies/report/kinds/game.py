"""The game in which firms choose their strategies."""

import pandas as pd

from ....data.display.number_text import percent
from ....data.display.summary import Summary
from ..by_period import shortened
from ..charts import bars
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..payoff_matrix import payoff_matrix
from ..runs import caveats
from ..sections import counted, listed, sentences
from ..units import in_currency, unit

RESULT = "StrategyGame"
FILES = {"payoffs": "payoffs.csv"}
_OF_MARKET = {
    "mean_price": ("mean price", "MWh"),
    "daily_cost_to_buyers": ("daily cost to buyers", ""),
    "price_error": ("mean absolute error", "MWh"),
}
_TERMS = (
    "A profile is one strategy for each firm. It is a Nash equilibrium if no firm earns more by "
    "changing its strategy alone. A dominant strategy is best whatever the others choose. In a "
    "prisoner's dilemma each firm has one, yet all would earn more at another profile."
)


def report(saved: SavedResults) -> Report:
    summary, firms = saved.summary, list(saved.payoffs)
    profiles = summary["profiles"]
    names = pd.Index([_name(each["strategies"]) for each in profiles], name="/".join(firms))
    profits = pd.DataFrame([each["daily_profit"] or {} for each in profiles], names, firms, float)
    verdicts = pd.Series([each["equilibrium"] for each in profiles], names, name="Nash equilibrium")
    payoffs = Table(in_currency("Daily profit", summary), pd.concat([profits, verdicts], axis=1))
    headers = {key: in_currency(text, summary, per) for key, (text, per) in _OF_MARKET.items()}
    figures = pd.DataFrame(profiles, names, list(headers), float).dropna(axis=1, how="all")
    market = Table("The market", figures.rename(columns=headers))
    failures = [
        f"{_name(p['strategies'])} failed: {p['failure']}" for p in profiles if p["failure"]
    ]
    tolerance = f"A firm ignores gains up to {summary['tolerance']:g} of its largest profit."
    return Report(
        "Strategy game",
        [
            Section("Verdicts", _verdicts(summary)),
            Section("Failed profiles", failures),
            Section("Profiles", [payoffs, market]),
            Section("Terms and assumptions", [_TERMS, tolerance, *caveats(summary)]),
        ],
        answer=_answer(summary),
        lead=[payoff_matrix(summary)],
        only_plotted=[bars("Daily profit", profits, unit(summary, "day"))],
        printed=[
            *map(shortened, (payoffs, market)),
            "\n".join([*failures[:10], *_verdicts(summary), *caveats(summary)]),
        ],
    )


def _answer(summary: Summary) -> str:
    found, profiles = summary["equilibria"], summary["profiles"]
    failed = sum(each["daily_profit"] is None for each in profiles)
    if len(found) == 1:
        plays = listed(f"{firm} plays {strategy}" for firm, strategy in found[0].items())
        if len(set(found[0].values())) == 1 < len(found[0]):
            plays = f"every firm plays {next(iter(found[0].values()))}"
        verdict = f"In the one pure equilibrium{' found' * bool(failed)}, {plays}."
    elif found:
        firms, least = "/".join(found[0]), "at least " * bool(summary["undecided"])
        names = listed(map(_name, found), 3)
        verdict = f"There are {least}{len(found)} pure equilibria for {firms}: {names}."
    elif summary["undecided"]:
        verdict = "No pure equilibrium could be shown."
    else:
        among = " among the profiles that ran" * bool(failed)
        mixed = " There is a mixed one." * bool(summary["mixed_equilibria"])
        verdict = f"There is no pure equilibrium{among}: some firm always gains by changing.{mixed}"
    better = listed(map(_name, summary["better_for_all"]), 2)
    return sentences(
        verdict,
        f"It is a prisoner's dilemma: all earn more at {better}."
        * bool(summary["prisoners_dilemma"]),
        f"{failed} of {counted(len(profiles), 'profile')} failed to run." * bool(failed),
    )


def _verdicts(summary: Summary) -> list[str]:
    none = "none shown" if summary["prisoners_dilemma"] is None else "none"
    lines = [f"Pure equilibria: {', '.join(map(_name, summary['equilibria'])) or none}"]
    for mixes in summary["mixed_equilibria"] or []:
        parts = (f"{firm} plays {_mix(mix)}" for firm, mix in mixes.items())
        lines.append(f"Mixed equilibrium: {'; '.join(parts)}")
    for firm, strategy in summary["dominant"].items():
        lines.append(f"Dominant strategy of {firm}: {strategy or none}")
    verdict = {True: "yes", False: "no", None: "unknown"}[summary["prisoners_dilemma"]]
    return [*lines, f"Prisoner's dilemma: {verdict}"]


def _name(strategies: dict[str, str]) -> str:
    return "/".join(map(str, strategies.values()))


def _mix(probabilities: dict[str, float]) -> str:
    return ", ".join(f"{name} {percent(share)}" for name, share in probabilities.items())
