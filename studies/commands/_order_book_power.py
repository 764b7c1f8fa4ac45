"""`gridbid power` for an order book."""

from pathlib import Path

import pandas as pd

from ...data.errors import located
from ...data.orders import read_order_book
from ..analyses.clearing_files import sources
from ..analyses.power.order_book import CAVEAT, OrderBookPower, order_book_power
from ..report import require_free, save
from ..report.kinds.order_book_power import LABELS, LEGEND
from ._clearing_tables import by_period
from ._terminal import print_json, print_table

_MOST_FIRMS = 15


def measure(
    file: Path,
    firms: Path | None,
    band: float | None,
    as_json: bool,
    out: Path | None,
    overwrite: bool,
) -> None:
    require_free(out, "order_book_power", overwrite=overwrite)
    book = read_order_book(file, firms=firms) if firms else read_order_book(file)
    with located(file):
        result = order_book_power(book) if band is None else order_book_power(book, band=band)
    if out:
        about = sources(file, firms=firms) if firms else sources(file)
        save(result, out, overwrite=overwrite, about=about)
    if as_json:
        print_json(result.summary)
    else:
        _show(result)


def _show(result: OrderBookPower) -> None:
    names = {"volume": "volume (MW)", "hhi": "HHI", "rsi": "lowest RSI"}
    market = result.periods.set_index("period").drop(columns="pivotal").rename(columns=names)
    by_period("Market", "index", market)
    means = result.firms.groupby("firm", sort=False)[list(LABELS)].mean()
    which = "Firms" if len(means) <= _MOST_FIRMS else f"The largest of {len(means):,} firms"
    rows = [
        [name, *(None if pd.isna(value) else round(value, 4) for value in values)]
        for name, *values in means.head(_MOST_FIRMS).itertuples(name=None)
    ]
    print_table(f"{which}: means over the periods", ["firm", *LABELS.values()], rows)
    print(LEGEND, "--json and --out have every firm and period.", CAVEAT, sep="\n")
