"""A sweep: each figure against each varied key, and the runs that failed."""

import pandas as pd

from ..charts import MOST_LINES, bars, lines
from ..folder import SavedResults
from ..parts import Chart, Report, Section, Table
from ..sections import PRICE

RESULT = "Sweep"
FILES = {"runs": "sweep.csv"}
_DAILY = "money per day"
_OF_MARKET = {"mean_price": ("Mean price", PRICE), "daily_welfare": ("Daily welfare", _DAILY)}
_OF_PRODUCER = {"daily_profit": ("Daily profit", _DAILY), "mean_output": ("Mean output", "MW")}


def report(saved: SavedResults) -> Report:
    runs, vary = saved.runs, saved.summary["vary"]
    done = runs["status"] == "done"
    keys = [key for key, values in vary.items() if len(values) > 1] or list(vary)
    shown = runs.astype(dict.fromkeys(vary, str))  # or they would be rounded like money
    warned = shown.loc[runs["warnings"] != "", [*vary, "warnings"]]
    failed = shown.loc[~done, [*vary, "status", "reason"]]
    sections = [
        Section("Failed runs", [Table("Why each failed", failed)]),
        *(_against(key, keys, saved) for key in keys if done.any()),
        Section("Warnings", [Table("Runs that drew a warning", warned)]),
        Section("Runs", [Table("Finished runs", _figures(shown[done], saved))]),
    ]
    prices = runs["mean_price"]
    extremes = {"lowest mean price": prices.min(), "highest mean price": prices.max()}
    caution = (
        f"{len(failed):,} of {len(runs):,} runs failed. The charts leave out values with which "
        "every run failed, and any other mean that lacks a run."
    )
    return Report(
        "Sweep",
        sections,
        headline={"runs": len(runs), "failed": len(failed)} | (extremes if done.any() else {}),
        subtitle=" by ".join(f"{key} ({len(values):,})" for key, values in vary.items()),
        cautions=[caution] if len(failed) else [],
    )


def _against(key: str, keys: list[str], saved: SavedResults) -> Section:
    """The market's charts have a line for each value of another key, if one has few enough."""
    runs, (kind, names) = saved.runs, _holders(saved)
    for each in keys:  # a value that never works would leave no mean over its key
        runs = runs[runs[each].isin(runs.loc[runs["status"] == "done", each])]
    others = [other for other in keys if other != key]
    few = [k for k in others if k != "seed" and runs[k].nunique() <= MOST_LINES][:1]
    charts = []
    for column, (title, unit) in _OF_MARKET.items():
        table = _means(runs, [key, *few], [column])
        if few:
            table = table[column].unstack().loc[runs[key].unique(), runs[few[0]].unique()]
        else:
            table.columns = [title.lower()]
        caption = _caption([other for other in others if other not in few])
        caption = f"By {few[0]}. {caption}".strip() if few else caption
        charts.append(_chart(f"{title} against {key}", table, unit, caption))
    for figure, (title, unit) in _OF_PRODUCER.items():
        table = _means(runs, [key], [f"{kind}.{name}.{figure}" for name in names])
        table.columns, caption = names, _caption(others)
        if len(names) > MOST_LINES:
            table = table[table.mean().nlargest(MOST_LINES).index]
            caption += f" The {MOST_LINES} largest of {len(names)} {kind}."
        charts.append(_chart(f"{title} against {key}", table, unit, caption.strip()))
    return Section(key, charts)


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
        return bars(title, table, unit, caption)
    return lines(title, table.sort_index(), unit, caption)


def _caption(averaged: list[str]) -> str:
    return f"Means over {', '.join(averaged)}." if averaged else ""


def _figures(runs: pd.DataFrame, saved: SavedResults) -> pd.DataFrame:
    kind, names = _holders(saved)
    headers = {column: title.lower() for column, (title, _) in _OF_MARKET.items()} | {
        f"{kind}.{name}.{figure}": f"{title.lower()} of {name}"
        for name in names
        for figure, (title, _) in _OF_PRODUCER.items()
    }
    return runs[[*saved.summary["vary"], *headers]].rename(columns=headers)
