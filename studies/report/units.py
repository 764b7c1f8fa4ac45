"""Amounts and their units, in the scenario's currency. Without one, only "per MWh" is said."""

from ...data.display.number_text import shown, signed
from ...data.display.summary import Summary


def unit(summary: Summary, per: str = "") -> str:
    """Such as "EUR", "EUR/MWh" or "EUR per day"."""
    currency = summary.get("currency") or ""
    if per == "MWh" and currency.startswith("thousand "):  # of an exchange that quotes per kWh
        return f"{currency.removeprefix('thousand ')}/kWh"
    if currency and per == "MWh":
        return f"{currency}/MWh"
    return f"{currency} {per and f'per {per}'}".strip()


def in_currency(label: str, summary: Summary, per: str = "") -> str:
    """For a header or an axis: "price (EUR/MWh)", or without a currency "price per MWh"."""
    text = unit(summary, per)
    return f"{label} ({text})" if summary.get("currency") else f"{label} {text}".strip()


def amount(value: float, summary: Summary, per: str = "", *, change: bool = False) -> str:
    """For a sentence: "31.93 EUR/MWh"."""
    return f"{signed(value) if change else shown(float(value))} {unit(summary, per)}".strip()
