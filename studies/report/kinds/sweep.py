"""A sweep: each figure against each varied key, and the runs that failed."""

from dataclasses import replace

import pandas as pd

from ....data.display.number_text import shown
from ....data.display.summary import Summary
from ..by_period import full_width, shortened
from ..charts import MOST_LINES, bars, is_flat, lines, unless_flat
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import counted, sentences
from ..units import amount, in_currency, unit

RESULT = "Sweep"
FILES = {"runs": "sweep.csv"}
# By column: its title, and what its currency is per, or None for MW.
_Figures = dict[str, tuple[str, str | None]]
_OF_MARKET: _Figures = {
    "mean_price": ("Mean price", "MWh"),
    "daily_welfare": ("Daily welfare", "day"),
}
_OF_PRODUCER: _Figures = {
    "daily_profit": ("Daily profit", "day"),
    "mean_output": ("Mean output", None),
}
_NOTICEABLE = 1e-6  # of the price
_MOST_PRINTED_PROFITS = 3


def report(saved: SavedResults) -> Report:
    summary, runs, vary = saved.summary, saved.runs, saved.summary["vary"]
    done = runs["status"] == "done"
    keys = [key for key, values in vary.items() if len(values) > 1] or list(vary)
    effects = _effects(runs[done], keys)
    ranked = [*effects.index, *(key for key in keys if key not in effects)]
    charts = {key: _against(key, keys, saved) for key in ranked if done.any()}
    lead = [charts[ranked[0]].pop(0)] if charts else []
    if len(effects) > 1:
        meaning = "The range of the mean price over a key's values, with the others held fixed."
        table = effects.to_frame("range")
        lead.insert(0, bars("What moves the price", table, _unit(summary, "MWh"), meaning))

    as_text = runs.astype(dict.fromkeys(vary, str))  # or the values would be rounded
    warned = as_text.loc[runs["warnings"] != "", [*vary, "warnings"]]
    failed = Table("Failed runs", as_text.loc[~done, [*vary, "status", "reason"]])
    figures, holders = _figures(as_text[done], saved), len(_holders(saved)[1])
    printed = len(vary) + len(_OF_MARKET) + holders * (holders <= _MOST_PRINTED_PROFITS)
    caution = "The charts leave out a point if any run behind it failed."
    return Report(
        "Sweep",
        [
            *(Section(key, unless_flat(*each)) for key, each in charts.items()),
            Section("Failures", [failed]),
            Section("Warnings", [Table("Runs that drew a warning", warned)]),
            Section("Runs", [Table("Finished runs", figures)]),
        ],
        answer=_answer(runs, effects, summary),
        lead=lead if sum(bool(c and c.narrow) for c in lead) == 2 else list(map(full_width, lead)),
        subtitle=f"{counted(len(runs), 'run')}: "
        + " by ".join(f"{key} ({len(values):,})" for key, values in vary.items()),
        cautions=[caution] if done.any() and not done.all() else [],
        printed=[
            shortened(Table("Finished runs", figures.iloc[:, :printed])),
            shortened(failed, 10),
        ],
    )


def _effects(done: pd.DataFrame, keys: list[str]) -> pd.Series:
    """By key, largest first: the range of the price among runs that differ in that key alone.

    It is the mean over such groups. A key without two finished runs to compare is left out.
    """
    effects = {}
    for key in keys:
        others = [done[other] for other in keys if other != key] or [done["status"]]
        prices = done["mean_price"].groupby(others, dropna=False)
        effects[key] = (prices.max() - prices.min())[prices.count() > 1].mean()
    return pd.Series(effects, dtype=float).dropna().sort_values(ascending=False, kind="stable")


def _answer(runs: pd.DataFrame, effects: pd.Series, summary: Summary) -> str:
    prices, failed = runs["mean_price"].dropna(), int((runs["status"] != "done").sum())
    if failed == len(runs):
        return "Every run failed."
    failures = f"{failed:,} of {counted(len(runs), 'run')} failed." * bool(failed)
    if prices.empty:
        return sentences("No run has a price.", failures)
    low, high, noise = prices.min(), prices.max(), _NOTICEABLE * prices.abs().max()
    highest = amount(high, summary, "MWh")
    if high - low <= noise:
        every = f" in every run{' that finished' * bool(failed)}" * (len(prices) > 1)
        return sentences(f"The mean price is {highest}{every}.", failures)
    if len(effects) < 2:
        varied = [key for key in summary["vary"] if runs.loc[prices.index, key].nunique() > 1]
        ends = [
            ", ".join(f"{key} = {runs.at[row, key]}" for key in varied)
            for row in (prices.idxmin(), prices.idxmax())
        ]
        span = f"The mean price runs from {shown(low)} ({ends[0]}) to {highest} ({ends[1]})."
        return sentences(span, failures)
    (first, most), (second, next_most) = effects.head(2).items()
    size = amount(most, summary, "MWh")
    if most - next_most <= noise:
        mover = f"The keys {first} and {second} move the mean price alike, by {size}."
    else:
        rest = f"{second} moves it by {shown(next_most)}" if next_most > noise else "no other does"
        mover = f"The key {first} moves the mean price most, by {size} on average; {rest}."
    return sentences(mover, f"Over all runs, it goes from {shown(low)} to {highest}.", failures)


def _unit(summary: Summary, per: str | None) -> str:
    return "MW" if per is None else unit(summary, per)


def _against(key: str, keys: list[str], saved: SavedResults) -> list[Chart | None]:
    """The market's charts have a line for each value of another key, if one has few enough."""
    runs, (kind, names) = saved.runs, _holders(saved)
    for each in keys:  # a value that never works would leave no mean over its key
        runs = runs[runs[each].isin(runs.loc[runs["status"] == "done", each])]
    others = [other for other in keys if other != key]
    few = [k for k in others if k != "seed" and runs[k].nunique() <= MOST_LINES][:1]
    charts = []
    for column, (title, per) in _OF_MARKET.items():
        table = _means(runs, [key, *few], [column])
        if few:
            table = table[column].unstack().loc[runs[key].unique(), runs[few[0]].unique()]
        else:
            table.columns = [title.lower()]
        caption = _caption([other for other in others if other not in few])
        caption = f"By {few[0]}. {caption}".strip() if few else caption
        charts.append(_chart(f"{title} against {key}", table, _unit(saved.summary, per), caption))
    for figure, (title, per) in _OF_PRODUCER.items():
        table = _means(runs, [key], [f"{kind}.{name}.{figure}" for name in names])
        table.columns, caption = names, _caption(others)
        if len(names) > MOST_LINES:
            table = table[table.mean().nlargest(MOST_LINES).index]
            caption += f" The {MOST_LINES} largest of {len(names)} {kind}."
        charts.append(
            _chart(f"{title} against {key}", table, _unit(saved.summary, per), caption.strip())
        )
    return charts


def _holders(saved: SavedResults) -> tuple[str, list[str]]:
    """Whose figures to show."""
    kind = "firms" if saved.summary.get("firms") else "producers"
    return kind, saved.summary[kind]


def _means(runs: pd.DataFrame, by: list[str], columns: list[str]) -> pd.DataFrame:
    """A mean without its failed runs would not compare with its neighbours, so it is a gap."""
    groups = runs.groupby(by, sort=False)[columns]
    return groups.mean().where(groups.count().eq(groups.size(), axis=0))


def _chart(title: str, table: pd.DataFrame, unit: str, caption: str) -> Chart | None:
    if table.isna().all(axis=None):
        return None
    if table.index.dtype.kind not in "iuf":
        chart = bars(title, table, unit, caption)
        return chart and replace(chart, flat=is_flat(table))
    return lines(title, table.sort_index(), unit, caption)


def _caption(averaged: list[str]) -> str:
    return f"Means over {', '.join(averaged)}." if averaged else ""


def _figures(runs: pd.DataFrame, saved: SavedResults) -> pd.DataFrame:
    kind, names = _holders(saved)

    def header(text: str, per: str | None) -> str:
        if per is None:
            return f"{text} (MW)"
        return in_currency(text, saved.summary, "" if per == "day" else per)

    headers = {key: header(title.lower(), per) for key, (title, per) in _OF_MARKET.items()} | {
        f"{kind}.{name}.{figure}": header(f"{title.lower()} of {name}", per)
        for figure, (title, per) in _OF_PRODUCER.items()
        for name in names
    }
    return runs[[*saved.summary["vary"], *headers]].rename(columns=headers)
