"""What is said of both a firm's bid and its backtest at an exchange."""

from ...data.display.summary import Summary


def cautions(summary: Summary) -> list[str]:
    if summary["price_maker"]:
        return ["Rivals are taken not to react: their curves stay as they were bid."]
    return []


def time_limit(summary: Summary) -> str:
    if summary["timed_out"]:
        return "The time limit cut a search short; raise exchange.time_limit for a better bid."
    return ""
