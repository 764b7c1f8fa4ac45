"""What the terminal and the report both say of a firm's bid or backtest at an exchange."""

import pandas as pd

from ...data.summary import Summary


def cautions(summary: Summary) -> list[str]:
    said = []
    if summary["price_maker"]:
        said.append("Rivals are taken not to react: their curves stay as they were bid.")
    if summary["timed_out"]:
        said.append(
            "The time limit cut a search short; raise exchange.time_limit for a better bid."
        )
    foresight = summary.get("strategies", {}).get("foresight")
    if foresight and summary["foresight_gap"] > 1e-4 * abs(foresight["daily_profit"]):
        said.append(f"Foresight might earn up to {summary['foresight_gap']:,.2f} a day more.")
    return said


def leads(summary: Summary) -> list[str]:
    def verdict(lead: Summary) -> str:
        if lead["p_value"] is None:
            return "there are too few days to tell that from chance"
        kind = "is more than" if lead["more_than_chance"] else "may be"
        return f"that {kind} chance (p = {lead['p_value']:.2g})"

    sentence = "The lead of {strategy} over {over} is {daily_lead:,.2f} a day; "
    return [f"{sentence.format(**lead)}{verdict(lead)}." for lead in summary["leads"]]


def strategies(summary: Summary) -> pd.DataFrame:
    rows = {
        name: {
            "daily profit": row["daily_profit"],
            "% of foresight": row["share_of_foresight"] and 100 * row["share_of_foresight"],
            "starts": row["starts"],
            "cycles": row["cycles"],
            "imbalance (MWh a day)": row["daily_imbalance"],
        }
        for name, row in summary["strategies"].items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("strategy")


def worst_days(summary: Summary) -> pd.DataFrame:
    rows = summary["strategies"].items()
    return pd.DataFrame(
        {"strategy": name, **day} for name, row in rows for day in row["worst_days"]
    )


def steps(summary: Summary) -> list[str]:
    """Each period's curve in words, such as "0; 400 from 62.00"."""
    texts = []
    for first, *rest in summary["curves"]:
        rises = [
            b for a, b in zip([first, *rest], rest, strict=False) if b["quantity"] > a["quantity"]
        ]
        words = [f"{point['quantity']:,g} from {point['price']:,.10g}" for point in rises]
        texts.append("; ".join([f"{first['quantity']:,g}", *words]))
    return texts
