"""`gridbid power` for an order book."""

from pathlib import Path

from ...data.errors import located
from ...data.orders import read_order_book
from ..analyses.clearing_files import sources
from ..analyses.power.order_book import order_book_power
from ..report import require_free
from ._terminal import finish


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
    about = sources(file, firms=firms) if firms else sources(file)
    finish(result, out, overwrite=overwrite, as_json=as_json, about=about)
