"""Several equilibria of one market, and the observed price."""

from dataclasses import replace

import pandas as pd

from ....data.display.number_text import shown, signed
from ....data.display.summary import Summary
from ....data.markets.observed_price import WAS_INPUT
from .. import equilibria as told
from ..charts import bars, over_time, unless_flat
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import duration_curves, figures, header, label, listed, means_over, sentences
from ..units import amount, in_currency

RESULT = "Comparison"
FILES = {"periods": "periods.csv", "firms": "firms.csv"}
_WHERE = "The concepts simplify this market. The report and --json say how."
_FIXED_LOAD = (
    "Load does not respond to price here, so only offers at cost and the price cap hold the "
    "Cournot price down. Give demand a responsiveness before you rely on it."
)


def report(saved: SavedResults) -> Report:
    summary = saved.summary
    solved = {_name(name, summary): each for name, each in _solved(summary).items()}
    prices = saved.periods.set_index("time").rename(columns=lambda name: _name(name, summary))
    market, errors, holding = _of_market(solved, summary)
    output, profit, *gains = _by_firm(solved, summary)
    series = over_time("Price", prices, header("price", summary))
    durations = duration_curves(prices, summary)
    simplified = any(each["relaxed"] or each["held_fixed"] for each in solved.values())
    return Report(
        "Comparison of equilibria",
        [
            Section("Market", [market, errors]),
            Section("Prices", [durations, *unless_flat(series), _percentiles(solved, summary)]),
            Section("Firms", [bars("Profit", profit.rows, profit.title), profit, output]),
            Section("Gains from deviating", [holding, *gains]),
            Section("Assumptions", _notes(summary)),
        ],
        answer=sentences(_nearest(summary), _cost(summary), _failures(summary)),
        lead=_lead(solved, summary),
        subtitle=means_over(summary["periods"]),
        cautions=_cautions(summary),
        printed=[market, errors, output, profit, holding, _WHERE * simplified],
    )


def _nearest(summary: Summary) -> str:
    solved = _solved(summary)
    errors = {
        label(name): each["observed"]["mae"]
        for name, each in solved.items()
        if each["is_equilibrium"] and "observed" in each
    }
    if not errors:
        return ""
    ranked = sorted(errors, key=errors.__getitem__)
    best = [name for name in ranked if errors[name] - errors[ranked[0]] < 0.005]
    error = f"a mean absolute error of {amount(errors[best[0]], summary, 'MWh')}"
    if len(errors) == 1:
        return f"The {best[0]} price has {error} against the observed one."
    subject = "prices are equally near" if best[1:] else "price is nearest"
    others = ", ".join(f"{name} {errors[name]:,.2f}" for name in ranked[len(best) :])
    error += others and f" ({others})"
    nearest = f"The {listed(best)} {subject} to the observed one, with {error}."
    bias = {label(name): each.get("observed", {}).get("bias") for name, each in solved.items()}
    level = min(errors, key=lambda name: abs(bias[name]))
    if abs(bias[best[0]]) - abs(bias[level]) < 0.005 or level in best:
        return nearest
    off = f"{signed(bias[level])}, against {signed(bias[best[0]])}"
    return f"{nearest} But the {level} price has the nearest mean (a bias of {off})."


def _cost(summary: Summary) -> str:
    (first, base), *others = _solved(summary).items()
    price = f"the {label(first)} price of {amount(base['price'], summary, 'MWh')}"
    costs = [(label(name), each) for name, each in others if each["is_equilibrium"]]
    if not costs:
        return f"No other equilibrium can be compared with {price}."

    def cost(name: str, each: Summary) -> str:
        extra = round(each["extra_cost_to_buyers"], 2)
        paid = f"{amount(abs(extra), summary, 'hour')} {'more' if extra > 0 else 'less'}"
        rise = signed(round(each["price"] - base["price"], 2))
        if base["price"] > 0.005:
            rise = signed(each["price"] / base["price"] - 1, share=True)
        return (
            f"{paid} in {name} equilibrium (price {rise})"
            if extra
            else f"nothing more in {name} equilibrium"
        )

    cause = "market power would cost buyers" if first == "competitive" else "buyers would pay"
    return f"Against {price}, {cause} {listed([cost(*each) for each in costs])}."


def _failures(summary: Summary) -> str:
    names = [
        label(name) for name, each in summary["concepts"].items() if not each["is_equilibrium"]
    ]
    return f"No {' or '.join(names)} equilibrium was found." if names else ""


def _lead(solved: Summary, summary: Summary) -> list[Chart | None]:
    def chart(title: str, values: Summary, unit: str, caption: str) -> Chart | None:
        return bars(title, pd.Series(values, dtype=float).to_frame(unit), unit, caption)

    first, *others = solved
    errors = {name: each["observed"]["mae"] for name, each in solved.items() if "observed" in each}
    costs = {name: solved[name]["extra_cost_to_buyers"] for name in others}
    prices = {name: each["price"] for name, each in _with_observed(solved, summary).items()}
    return [
        chart(
            "Error against the observed price",
            errors,
            in_currency("error", summary, "MWh"),
            "Mean absolute error.",
        )
        or chart("Mean price", prices, header("price", summary), ""),
        chart("Extra cost to buyers", costs, in_currency("cost", summary, "hour"), _extra(first)),
    ]


def _extra(first: str) -> str:
    return f"The extra cost is what buyers pay above the {first} price."


def _of_market(solved: Summary, summary: Summary) -> list[Table]:
    keys = "price", "load", "cost_to_buyers", "extra_cost_to_buyers", "welfare"
    rows, caption = _with_observed(solved, summary), _extra(next(iter(solved)))
    market = figures("Means", "concept", rows, keys, summary, caption)
    errors = {name: each["observed"] for name, each in solved.items() if "observed" in each}
    holding = {
        "periods in equilibrium": {
            name: 1 - each["periods_without_equilibrium"] / summary["periods"]
            for name, each in solved.items()
        },
        "days with no gain above 1%": {
            name: each["days_within_one_percent"] / summary["days"] for name, each in solved.items()
        },
    }
    meaning = "A gain is what a firm would add to its profit by deviating alone."
    return [
        replace(market, changes=[header("extra_cost_to_buyers", summary)]),
        figures(
            "Against the observed price",
            "concept",
            errors,
            ("mae", "rmse", "bias", "correlation"),
            summary,
        ),
        Table("How well they hold", pd.DataFrame(holding).rename_axis("concept"), meaning, holding),
    ]


def _percentiles(solved: Summary, summary: Summary) -> Table:
    def exceeded(each: Summary) -> Summary:
        points = reversed(each["price_percentiles"].items())
        return {f"{100 - int(below)}% of periods": price for below, price in points}

    columns = {name: exceeded(each) for name, each in _with_observed(solved, summary).items()}
    rows = pd.DataFrame(columns).round(3).rename_axis("exceeded in")
    return Table(in_currency("Price duration", summary, "MWh"), rows)


def _by_firm(solved: Summary, summary: Summary) -> list[Table]:
    """A column for each concept."""
    kept = told.main_firms(next(iter(solved.values()))["firms"])
    firms = {name: told.condensed(each["firms"], kept) for name, each in solved.items()}

    def table(title: str, key: str, caption: str = "") -> Table:
        cells = {name: {f: row.get(key) for f, row in each.items()} for name, each in firms.items()}
        rows = pd.DataFrame(cells, dtype=float).dropna(how="all").dropna(axis=1, how="all")
        shares = list(rows) if key.endswith("share") else []
        return Table(title, rows.round(5 if shares else 2).rename_axis("firm"), caption, shares)

    return [
        table("Output (MW)", "output"),
        table(in_currency("Profit", summary, "hour"), "profit"),
        table("Gain, as a share of profit", "gain_share"),
        table("Gain with any bid, as a share of profit", "any_bid_gain_share", told.ANY_BID),
    ]


def _cautions(summary: Summary) -> list[str]:
    texts = []
    for concept, each in summary["concepts"].items():
        if "error" in each:
            texts.append(f"{label(concept)} has no outcome here: {each['error']}.")
        elif verdict := told.verdict(each | {"periods": summary["periods"]}):
            texts.append(f"{label(concept)}: {verdict}")
        if each.get("unserved", 0) >= 0.005:
            unserved = f"on average, {each['unserved']:,.2f} MW of load goes unserved"
            texts.append(f"{label(concept)}: {unserved} at the price cap.")
    loads = [each["load"] + each["unserved"] for each in _solved(summary).values()]
    if "cournot" in _solved(summary) and len(loads) > 1 and max(loads) - min(loads) < 0.005:
        texts += [_FIXED_LOAD] * (summary["concepts"]["cournot"]["extra_cost_to_buyers"] > 0.005)
    fields = (field for each in _solved(summary).values() for field in each["set_aside"])
    if set_aside := ", ".join(dict.fromkeys(fields)):
        texts.append(f"At least one concept sets aside: {set_aside}.")
    if observed := summary.get("observed"):
        texts += [WAS_INPUT] * observed["price_was_input"]
        if observed["periods"] < summary["periods"]:
            texts.append(
                f"The observed price and the errors cover {shown(observed['periods'])} periods."
            )
    return texts


def _notes(summary: Summary) -> list[str]:
    """What each concept assumes. What several share is said once."""
    concepts: dict[str, list[str]] = {}
    for concept, each in _solved(summary).items():
        texts = [f"A firm's gain is the most that it adds if it {each['deviation']}."]
        texts += [*each["relaxed"], *each["held_fixed"]]
        texts += [f"{field} is set aside." for field in each["set_aside"]]
        for text in texts:
            concepts.setdefault(text, []).append(label(concept))
    paragraphs: dict[str, list[str]] = {}
    for text, names in concepts.items():
        paragraphs.setdefault(", ".join(names), []).append(text)
    return [f"{names}: {' '.join(texts)}" for names, texts in paragraphs.items()]


def _solved(summary: Summary) -> dict[str, Summary]:
    return {name: each for name, each in summary["concepts"].items() if "error" not in each}


def _with_observed(solved: Summary, summary: Summary) -> Summary:
    return solved | ({"observed": summary["observed"]} if "observed" in summary else {})


def _name(concept: str, summary: Summary) -> str:
    holds = summary["concepts"].get(concept, {}).get("is_equilibrium", True)
    return label(concept) + ("" if holds else " (no equilibrium)")
