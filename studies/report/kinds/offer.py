"""A price-maker's bids, and the clearing that they lead to."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....data.display.number_text import shown, signed
from ....data.display.summary import Summary
from .. import grid, sections
from ..by_period import full_width, shortened, stepped
from ..charts import COLOURS, bars, over_time, unless_flat
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import bid_unit, by_member, label, listed, sentences, solves_of
from ..units import amount, in_currency, unit
from . import network

if TYPE_CHECKING:
    from ....formulations.problems.price_maker import StrategicOffer

RESULT = "StrategicOffer"
FILES = {name: f"{name}.csv" for name in ("bids", "binding", "sales", "truthful_prices")}
FILES |= network.FILES
_WAYS = {"truthful": "truthful_", "strategic": ""}
_NOTICEABLE = 1e-4  # of the profit


def contents(offer: "StrategicOffer") -> tuple[Summary, dict[str, pd.DataFrame]]:
    _, tables = network.contents(offer.cleared)
    bus_of = {each.name: each.bus for each in offer.cleared.case.offers}
    units = list(offer.bids)
    sales = {"bid": offer.bids}
    truthful = getattr(offer, "truthful", None)
    for prefix, cleared in ("", offer.cleared), ("truthful_", truthful):
        if cleared is not None:
            sales[f"{prefix}output"] = cleared.output[units]
            prices = cleared.prices[[bus_of[name] for name in units]]
            sales[f"{prefix}price"] = prices.set_axis(units, axis=1)
    stacked = pd.DataFrame({key: table.stack() for key, table in sales.items()})
    return offer.summary, tables | {
        "bids": offer.bids,
        "binding": offer.binding,
        "sales": stacked.rename_axis(["period", "offer"]),
        "solves": solves_of(offer.status, offer.cleared.status),
        **({} if truthful is None else {"truthful_prices": truthful.prices}),
    }


def report(saved: SavedResults) -> Report:
    summary = saved.summary | {"currency": saved.summary["cleared"].get("currency")}
    clearing = replace(saved, summary=summary["cleared"])
    cleared, whole = network.cleared_grid(clearing), network.report(clearing)
    bid = bid_unit(summary)
    sales, profits = _sales_table(saved, summary, bid), _profits(summary)
    bids = by_member("Bids", saved.bids, bid) if saved.bids.size > 1 else []
    own = [
        *unless_flat(*map(full_width, map(stepped, bids))),
        sales,
        Table("Limits that bind", saved.binding.rename(columns=label)),
        f"{_proved(summary)} {summary['ties']}",
    ]
    market = [
        sentences(grid.price_range(cleared), grid.congestion(cleared)),
        _by_bus(saved, summary),
        grid.picture(cleared),
        *grid.line_parts(cleared),
        *map(stepped, by_member("Output", saved.output.rename_axis(columns="offer"), "MW")),
    ]
    return Report(
        f"Bids of a price-maker: {listed(saved.bids, 6)}",
        [
            Section("The firm", own),
            Section("The market at these bids", market),
            sections.solver(saved.solves),
        ],
        answer=_answer(saved, summary),
        lead=_beside_truthful(saved, summary),
        headline=profits | {"optimum": summary["optimum"]},
        subtitle="Truthful means offering at cost. Profits are totals over the periods.",
        cautions=whole.cautions,
        only_plotted=[*whole.all_charts(), *bids],
        printed=[
            shortened(sales),
            Table("Profit", pd.DataFrame([profits])),
            f"{_proved(summary)}\n{summary['ties']}",
        ],
    )


def _answer(saved: SavedResults, summary: Summary) -> str:
    profit, truthful = summary["profit"], summary["truthful_profit"]
    gain, earned = profit - truthful, amount(round(profit, 2), summary)
    if abs(gain) <= max(_NOTICEABLE * abs(truthful), 0.005):
        told = [f"The firm earns {earned}, no more than by offering at cost."]
    else:
        change = f" ({signed(gain / truthful, share=True)})" if truthful > 0.005 else ""
        against = f"{shown(round(truthful, 2))} by offering at cost{change}"
        told = [f"The firm earns {earned}, against {against}."]
        if "truthful_prices" in saved.tables:
            sold = _output(saved.sales).mean()
            price = _price(saved.sales, np.zeros(len(saved.sales))).iloc[0]
            told.append(
                f"{'It' if len(saved.bids) == 1 else 'On average it'} sells "
                f"{shown(sold['strategic'])} MW at {amount(price['strategic'], summary, 'MWh')}, "
                f"in place of {shown(sold['truthful'])} MW at {shown(price['truthful'])}."
            )
    return sentences(*told, "Other bids may earn more." * (summary["optimum"] != "global"))


def _proved(summary: Summary) -> str:
    if summary["optimum"] == "global":
        return "Proved: no other bids earn over 0.01% more."
    if summary["bound"] is None:
        return (
            "Not proved best: --solver scip looks for better bids, and --time-limit sets how long."
        )
    return (
        f"Not proved best: no bids earn more than {amount(summary['bound'], summary)}. "
        "--solver scip with a longer --time-limit may narrow the gap."
    )


def _profits(summary: Summary) -> dict[str, float]:
    names = {"profit": "profit", "truthful_profit": "truthful profit", "bound": "bound on profit"}
    known = {text: summary[key] for key, text in names.items() if summary[key] is not None}
    return {in_currency(text, summary): round(value, 2) for text, value in known.items()}


def _output(sales: pd.DataFrame) -> pd.DataFrame:
    """The firm's total in each period."""
    columns = {name: sales[f"{prefix}output"] for name, prefix in _WAYS.items()}
    return pd.DataFrame(columns).groupby("period", sort=False).sum().round(4)


def _price(sales: pd.DataFrame, by: str | np.ndarray) -> pd.DataFrame:
    """What the firm gets per MWh. Where it sells nothing, the plain mean at its buses."""

    def mean(prefix: str) -> pd.Series:
        weight = sales[f"{prefix}output"].abs() + 1e-12
        paid = (weight * sales[f"{prefix}price"]).groupby(by, sort=False).sum(min_count=1)
        return paid / weight.groupby(by, sort=False).sum()

    return pd.DataFrame({name: mean(prefix) for name, prefix in _WAYS.items()}).round(4)


def _beside_truthful(saved: SavedResults, summary: Summary) -> list[Chart | None]:
    if "truthful_prices" not in saved.tables:
        profits = {"truthful": summary["truthful_profit"], "strategic": summary["profit"]}
        return [bars("The firm's profit", pd.Series(profits).to_frame("profit"), unit(summary))]
    mean = "The mean over its units, by output." * (saved.bids.shape[1] > 1)
    price = in_currency("price", summary, "MWh")
    charts = [
        over_time("The firm's price", _price(saved.sales, "period"), price, mean),
        over_time("The firm's output", _output(saved.sales), "MW"),
    ]
    if len(saved.bids) > 1:
        return list(map(stepped, charts))
    labelled = {"marker": {"color": COLOURS[:2]}, "texttemplate": "%{y:,.2f}"}
    return [chart and replace(chart, traces=[chart.traces[0] | labelled]) for chart in charts]


def _by_bus(saved: SavedResults, summary: Summary) -> Chart | None:
    if "truthful_prices" not in saved.tables or saved.prices.shape[1] == 1:
        return None
    means = {"truthful": saved.truthful_prices.mean(), "strategic": saved.prices.mean()}
    caption = "Means over the periods." * (len(saved.prices) > 1)
    table = pd.DataFrame(means).rename_axis("bus")
    return full_width(bars("Prices by bus", table, in_currency("price", summary, "MWh"), caption))


def _sales_table(saved: SavedResults, summary: Summary, bid: str) -> Table:
    headers = {
        "bid": "bid (MW)" if bid == "MW" else bid,
        "output": "output (MW)",
        "truthful_output": "truthful output (MW)",
        "price": in_currency("price", summary, "MWh"),
        "truthful_price": in_currency("truthful price", summary, "MWh"),
    }
    if (sales := saved.tables.get("sales")) is None:
        own = {"bid": saved.bids.stack(), "output": saved.output[list(saved.bids)].stack()}
        sales = pd.DataFrame(own).rename_axis(["period", "offer"])
    rows = sales[[key for key in headers if key in sales]].rename(columns=headers)
    return Table("Bids, and how they clear", rows.droplevel(0) if len(saved.bids) == 1 else rows)
