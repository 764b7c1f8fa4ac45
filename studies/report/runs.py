"""How the closed loop's results are told, in the terminal and in reports alike."""

from ...data.observed_price import WAS_INPUT
from ...data.summary import Summary
from .equilibria import assumptions


def caveats(summary: Summary) -> list[str]:
    texts = assumptions(summary)
    if assumed := summary.get("assumed_rules"):
        rules = ", ".join(f"{name} by {rule}" for name, rule in assumed.items())
        texts.append(f"Planners predict these rivals by a rule that they do not follow: {rules}.")
    if summary.get("price_was_input"):
        texts.append(WAS_INPUT)
    return texts


def shown_firms(summary: Summary) -> dict[str, Summary]:
    """The strategic firms, and one row for those that offer at cost if there are several."""
    firms = {
        name: {key: row[key] for key in ("strategy", "mean_output", "daily_profit")}
        for name, row in summary["firms"].items()
    }
    others = [name for name, row in summary["firms"].items() if not row["strategic"]]
    if len(others) > 1:
        rows = [firms.pop(name) for name in others]
        sums = {key: sum(row[key] for row in rows) for key in ("mean_output", "daily_profit")}
        firms[f"{len(others):,} others"] = rows[0] | sums
    return firms


def market_columns(summary: Summary) -> dict[str, str]:
    """The headers of what a game's profiles say of the market, by key."""
    headers = {
        "mean_price": "mean price",
        "daily_cost_to_buyers": "cost to buyers",
        "price_error": "mean absolute error",
    }
    return {key: header for key, header in headers.items() if key in summary["profiles"][0]}
