"""How the closed loop's results are told, in the terminal and in reports alike."""

from ...data.display.summary import Summary
from ...data.markets.observed_price import WAS_INPUT
from .equilibria import assumptions


def caveats(summary: Summary) -> list[str]:
    texts = assumptions(summary)
    if assumed := summary.get("assumed_rules"):
        rules = ", ".join(f"{name} by {rule}" for name, rule in assumed.items())
        who = "Firms that plan ahead predict these rivals by a rule that the rivals do not follow"
        texts.append(f"{who}: {rules}.")
    if summary.get("price_was_input"):
        texts.append(WAS_INPUT)
    return texts
