"""How equilibria are told, in the terminal and in reports alike."""

from collections.abc import Mapping

from ...data.display.summary import Summary
from .sections import counted, sentences
from .units import amount

MOST_FIRMS = 20
ANY_BID = (
    "With any bid, a firm picks its best output in each period while its rivals keep their bids."
)
_ADDED_UP = ("output", "profit", "share", "mean_output", "daily_profit")


def verdict(summary: Summary, when: str = "") -> str:
    """Empty if it holds in every period."""
    failed, periods = summary.get("periods_without_equilibrium"), summary.get("periods")
    if not failed:
        return ""
    if is_equilibrium(summary):
        count = counted(failed, "period")
        return f"No equilibrium was found in {count}{when}; the nearest outcome is shown."
    return (
        f"This is no equilibrium: in {failed:,} of {periods:,} periods{when}, a firm would do "
        "better to leave it. The figures are those of the nearest outcome that was found."
    )


def with_verdict(answer: str, summary: Summary) -> str:
    """What mostly does not hold answers nothing, so its price is not put first."""
    return sentences(answer * is_equilibrium(summary), verdict(summary))


def is_equilibrium(summary: Summary) -> bool:
    """Stored results may lack the key of that name, so it is worked out again."""
    failed = summary.get("periods_without_equilibrium", 0)
    return not failed or 2 * failed < summary["periods"]


def gains(summary: Summary) -> str:
    text = f"A gain is the most that a firm adds to its profit if it {summary['deviation']}. "
    if (largest := summary["largest_gain"]) is None:
        return text + "It has no bound where load is short without a firm and no price is capped."
    text += f"The largest in any period is {amount(round(largest, 2), summary, 'hour')}."
    if largest >= 0.005 and "days" in summary:
        within = f"{summary['days_within_one_percent']:,} of {summary['days']:,} days"
        text += f" On {within}, no firm gains more than 1% of its profit."
    return text


def assumptions(summary: Summary) -> list[str]:
    """What was relaxed, held fixed or set aside, a paragraph for each."""
    texts = {
        "Relaxed": " ".join(summary.get("relaxed", ())),
        "Held fixed": " ".join(summary.get("held_fixed", ())),
        "Set aside": ", ".join(summary.get("set_aside", ())),
    }
    return [f"{title}: {text}" for title, text in texts.items() if text]


def set_aside(summary: Summary) -> list[str]:
    """As a caution."""
    fields = summary.get("set_aside")
    return [f"These inputs are set aside, and play no part: {', '.join(fields)}."] if fields else []


def in_currency(label: str, summary: Summary, per: str = "") -> str:
    """Such as "price (EUR/MWh)". Without a currency, the label alone."""
    currency = summary.get("currency")
    return f"{label} ({currency}{per and f'/{per}'})" if currency else label


def main_firms(firms: Mapping[str, Summary]) -> list[str]:
    """The strategic ones or, of very many, the largest."""
    names = [name for name, row in firms.items() if row.get("strategic", True)]
    if len(names) <= MOST_FIRMS:
        return names
    size = next((key for key in ("output", "mean_output", "share") if key in firms[names[0]]), "")
    return sorted(names, key=lambda name: -(firms[name].get(size) or 0))[:MOST_FIRMS]


def condensed(firms: Mapping[str, Summary], kept: list[str] | None = None) -> dict[str, Summary]:
    """The main firms, and one row that adds up the others if there are several."""
    kept = main_firms(firms) if kept is None else kept
    others = [row for name, row in firms.items() if name not in kept]
    if len(others) < 2:
        return dict(firms)
    at_cost = "" if any(row.get("strategic", True) for row in others) else ", at cost"
    sums = {key: sum(row[key] or 0 for row in others) for key in _ADDED_UP if key in others[0]}
    return {name: firms[name] for name in kept} | {f"{len(others):,} others{at_cost}": sums}
