"""Several equilibria of one market, and the observed price."""

from collections.abc import Callable

import pandas as pd

from ....data.observed_price import WAS_INPUT
from ....data.summary import Summary
from .. import equilibria as told
from ..charts import bars, over_time
from ..folder import SavedResults
from ..parts import Report, Section, Table
from ..sections import duration_curves, label, price_unit

RESULT = "Comparison"
FILES = {"periods": "periods.csv", "firms": "firms.csv"}
_ERRORS = {"mae": "mean absolute error", "rmse": "RMSE", "bias": "bias"}


def report(saved: SavedResults) -> Report:
    summary, columns = saved.summary, _columns(saved.summary)
    prices = saved.periods.set_index("time").rename(columns=lambda name: _name(name, summary))
    market, percentiles, *by_firm = tables(summary)
    unit, profit = price_unit(summary), by_firm[1]
    return Report(
        "Comparison of equilibria",
        [
            Section("Market", [market]),
            Section(
                "Prices",
                [duration_curves(prices, unit), over_time("Price", prices, unit), percentiles],
            ),
            Section("Firms", [bars("Profit", profit.rows, profit.title), *by_firm]),
            Section("Assumptions", notes(summary)),
        ],
        headline={
            told.in_currency(f"{name} price", summary, "MWh"): each["price"]
            for name, each in columns.items()
            if each.get("is_equilibrium", True)
        },
        subtitle=f"Means over {summary['periods']:,} periods.",
        cautions=cautions(summary),
    )


def tables(summary: Summary) -> list[Table]:
    """A column for each concept, for the terminal too."""
    columns, first = _columns(summary), label(next(iter(summary["concepts"])))

    def money(text: str, per: str = "") -> str:
        return told.in_currency(text, summary, per)

    def of_market(each: Summary) -> Summary:
        errors = each.get("observed", {})
        return {
            money("price", "MWh"): each["price"],
            "load (MW)": each.get("load"),
            money("cost to buyers per hour"): each["cost_to_buyers"],
            f"of which above the {first} price": each["extra_cost_to_buyers"],
            money("welfare per hour"): each.get("welfare"),
            **{money(text, "MWh"): errors.get(key) for key, text in _ERRORS.items()},
            "correlation with the observed price": errors.get("correlation"),
            "periods that hold (%)": _part(each, "periods_without_equilibrium", summary["periods"]),
            "days with no gain above 1% (%)": _part(
                each, "days_within_one_percent", summary["days"]
            ),
        }

    def table(title: str, index: str, cells: Callable[[Summary], Summary]) -> Table:
        rows = pd.DataFrame({name: cells(each) for name, each in columns.items()}, dtype=float)
        rows = rows.dropna(how="all").dropna(axis=1, how="all")
        return Table(title, rows.round(3).rename_axis(index))

    shown = told.main_firms(next(iter(columns.values()))["firms"])

    def by_firm(title: str, key: str, factor: float = 1.0) -> Table:
        def cells(each: Summary) -> Summary:
            firms = told.condensed(each.get("firms", {}), shown)
            return {name: row.get(key) and factor * row[key] for name, row in firms.items()}

        return table(title, "firm", cells)

    return [
        table("Means", "figure", of_market),
        table(money("Price duration", "MWh"), "exceeded in", _exceeded),
        by_firm("Output (MW)", "output"),
        by_firm(money("Profit per hour"), "profit"),
        by_firm("Gain from deviating (% of profit)", "gain_share", 100),
        by_firm("Gain with any bid (% of profit)", "any_bid_gain_share", 100),
    ]


def cautions(summary: Summary) -> list[str]:
    texts = []
    for concept, each in summary["concepts"].items():
        if "error" in each:
            texts.append(f"{label(concept)} has no outcome here: {each['error']}.")
        elif not each["is_equilibrium"]:
            texts.append(
                f"{label(concept)}: {told.verdict(each | {'periods': summary['periods']})}"
            )
    if observed := summary.get("observed"):
        texts += [WAS_INPUT] * observed["price_was_input"]
        if observed["periods"] < summary["periods"]:
            texts.append(
                f"The observed price and the errors cover {observed['periods']:,} periods."
            )
    return texts


def notes(summary: Summary) -> list[str]:
    """What each concept assumes. What several share is said once."""
    concepts: dict[str, list[str]] = {}
    for concept, each in summary["concepts"].items():
        if "error" not in each:
            texts = [f"A firm's gain is the most that it adds if it {each['deviation']}."]
            texts += [*each["relaxed"], *each["held_fixed"]]
            texts += [f"{field} is set aside." for field in each["set_aside"]]
            for text in texts:
                concepts.setdefault(text, []).append(label(concept))
    paragraphs: dict[str, list[str]] = {}
    for text, names in concepts.items():
        paragraphs.setdefault(", ".join(names), []).append(text)
    return [*(f"{names}: {' '.join(texts)}" for names, texts in paragraphs.items()), told.ANY_BID]


def _columns(summary: Summary) -> dict[str, Summary]:
    solved = {name: each for name, each in summary["concepts"].items() if "error" not in each}
    solved |= {"observed": summary["observed"]} if "observed" in summary else {}
    return {_name(name, summary): each for name, each in solved.items()}


def _name(concept: str, summary: Summary) -> str:
    holds = summary["concepts"].get(concept, {}).get("is_equilibrium", True)
    return label(concept) + ("" if holds else " (no equilibrium)")


def _part(each: Summary, key: str, whole: int) -> float | None:
    if key not in each:
        return None
    return 100 * (1 - each[key] / whole if "without" in key else each[key] / whole)


def _exceeded(each: Summary) -> Summary:
    points = reversed(each["price_percentiles"].items())
    return {f"{100 - int(below)}% of periods": price for below, price in points}
