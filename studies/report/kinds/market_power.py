"""The indices of market power."""

from collections.abc import Iterator

from ....data.display.summary import Summary
from .. import equilibria as told
from .. import outcomes
from ..charts import in_percent, over_time, unless_flat, wide, with_level
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import (
    against,
    by_member,
    duration_curves,
    figures,
    header,
    headline,
    label,
    means_over,
    sentences,
)
from ..units import amount, in_currency

RESULT = "MarketPower"
FILES = {name: f"{name}.csv" for name in ("periods", "firms", "buses", "lines")}

HHI = "The HHI is the sum of the firms' squared market shares, and is 10,000 for a monopoly."
LERNER = "The Lerner index is the share of the price that is above marginal cost."
RSI = "A firm's RSI is the capacity of all others over the load. Below 1, the firm is pivotal."
COSTS = (
    "The extra cost is what buyers pay above the competitive price. "
    "The deadweight loss is the welfare that is lost against competition."
)


def report(saved: SavedResults) -> Report:
    summary, periods = saved.summary, saved.periods.set_index("time")
    prices = periods[["price", "competitive_price"]].rename(columns=label)
    keys: tuple[str, ...] = "price", "competitive_price", "extra_cost_to_buyers", "deadweight_loss"
    costs = figures("Prices and costs", None, {"": summary}, keys, summary, COSTS)
    keys = "hhi", "lerner", "rsi", "lowest_rsi", "pivotal_share"
    indices = figures("Indices", None, {"": summary}, keys, summary, f"{HHI} {LERNER} {RSI}")
    firms, grid = _firms(summary), _grid(saved)
    notes = told.assumptions(summary | {"set_aside": ()})
    losses = periods.filter(["extra_cost_to_buyers", "deadweight_loss"]).rename(columns=label)
    market = [
        over_time("Cost of market power", losses, in_currency("cost", summary, "period")),
        over_time("Concentration", periods[["hhi"]].rename(columns=label), "HHI"),
    ]
    durations, errors = duration_curves(prices, summary), outcomes.errors(summary)
    caption = "The competitive price is the one at which every firm offers at cost."
    return Report(
        f"Market power: {label(summary['outcome'])}" if "outcome" in summary else "Market power",
        [
            Section("Market", [costs, indices, durations, *unless_flat(*market), errors]),
            Section("Firms", [firms, *unless_flat(*_by_firm(saved))]),
            grid,
            Section("Assumptions", notes),
        ],
        answer=told.with_verdict(_answer(summary), summary),
        lead=[outcomes.price_chart("Prices compared", prices, summary, caption)],
        headline=headline(indices) if told.is_equilibrium(summary) else {},
        subtitle=means_over(summary["periods"]),
        cautions=[*outcomes.was_input(summary), *told.set_aside(summary)],
        only_plotted=[
            over_time("Price", prices, header("price", summary)),
            over_time(
                "Deadweight loss",
                losses[["deadweight loss"]],
                in_currency("loss", summary, "period"),
            ),
        ],
        printed=[
            costs,
            indices,
            firms,
            *(part for part in grid.parts if isinstance(part, Table)),
            errors,
            *notes,
        ],
    )


def _answer(summary: Summary) -> str:
    price, competitive = summary["price"], summary["competitive_price"]
    if price is None or competitive is None:
        return "Nothing is traded, so there is no price to hold against competition."
    effect = against(price, competitive, "the competitive price")
    return sentences(
        f"The mean price is {amount(price, summary, 'MWh')}, {effect}.",
        cost_in_words(summary.get("extra_cost_to_buyers"), summary["deadweight_loss"], summary),
    )


def cost_in_words(extra_cost: float | None, loss: float | None, summary: Summary) -> str:
    """Both are per hour."""

    def clause(value: float, if_above: str, if_below: str, if_none: str) -> str:
        size = amount(round(abs(value), 2), summary, "hour")
        return (if_none if abs(value) < 0.005 else if_above if value > 0 else if_below).format(size)

    clauses = []
    if extra_cost is not None:
        clauses.append(
            clause(
                extra_cost,
                "that costs buyers {}",
                "that saves buyers {}",
                "that costs buyers nothing",
            )
        )
    if loss is not None:
        clauses.append(
            clause(loss, "welfare falls by {}", "welfare rises by {}", "no welfare is lost")
        )
    text = ", and ".join(clauses)
    return text and f"{text[0].upper()}{text[1:]}."


def _firms(summary: Summary) -> Table:
    strategic = [row for row in summary["firms"].values() if row.get("strategic", True)]
    notes = []
    if any(row["rsi"] is None for row in strategic):
        notes.append(
            "An RSI is blank where a rival has no max_output, and so could serve any load."
        )
    if len(strategic) < len(summary["firms"]):
        notes.append("Firms that offer at cost add nothing to the HHI, and are never pivotal.")
    keys = "share", "lerner", "rsi", "pivotal_share"
    return figures(
        "Firms", "firm", told.condensed(summary["firms"]), keys, summary, " ".join(notes)
    )


def _by_firm(saved: SavedResults) -> Iterator[Chart | None]:
    strategic = [name for name, row in saved.summary["firms"].items() if row.get("strategic", True)]
    main = saved.firms[saved.firms["firm"].isin(strategic)]
    share, lerner, rsi = (wide(main, "firm", key) for key in ("share", "lerner", "rsi"))
    yield from map(in_percent, by_member("Market shares", share, "share of output"))
    yield from map(in_percent, by_member("Lerner index", lerner, "share of the price"))
    supply, *heat_map = by_member("Residual supply", rsi, "RSI", "Below 1, the firm is pivotal.")
    yield from (with_level(supply, 1), *heat_map)


def _grid(saved: SavedResults) -> Section:
    if "buses" not in saved.tables:
        return Section("Network", [])
    summary, markups = saved.summary, wide(saved.buses, "bus", "markup")
    meaning = "The markup is the share of the price that is above the competitive one."
    of_buses = "price", "competitive_price", "markup", "pivotal"
    of_lines = "congested_share", "hhi", "rsi", "pivotal"
    relief = "The HHI and RSI are among the firms whose output relieves the line."
    charts = by_member("Markup by bus", markups, "share of the price")
    return Section(
        "Network",
        [
            figures("Buses", "bus", summary["buses"], of_buses, summary, meaning),
            figures("Congested lines", "line", summary["lines"], of_lines, summary, relief),
            *unless_flat(*map(in_percent, charts)),
        ],
    )
