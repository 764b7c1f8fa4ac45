"""ENTSO-E's XML documents of prices, load and generation, as rows of text."""

import datetime as dt
import re
from collections.abc import Iterator
from xml.parsers import expat

from ..errors import InputError
from . import limits
from .numbers import unmistakable

Row = tuple[int, list[str]]  # with its line number

# B01 to B20, in that order.
_PRODUCTION = (
    "Biomass", "Fossil Brown coal/Lignite", "Fossil Coal-derived gas", "Fossil Gas",
    "Fossil Hard coal", "Fossil Oil", "Fossil Oil shale", "Fossil Peat", "Geothermal",
    "Hydro Pumped Storage", "Hydro Run-of-river and poundage", "Hydro Water Reservoir", "Marine",
    "Nuclear", "Other renewable", "Solar", "Waste", "Wind Offshore", "Wind Onshore", "Other",
)  # fmt: skip
_PRODUCTION_TYPES = {f"B{n:02}": name for n, name in enumerate(_PRODUCTION, 1)}
_PRODUCTION_TYPES["B25"] = "Energy storage"
_CONTRACTS = {"A01": "day-ahead", "A07": "intraday"}
_UNITS = {"MAW": "MW", "MWH": "MWh"}
_EVERY_POINT, _CHANGES_ONLY = "A01", "A03"  # curve types
_LABELS = ["type", "code", "plant", "area", "contract", "business", "sequence", "resolution"]


def is_market_document(text: str) -> bool:
    return bool(re.match(r"\s*<", text) and re.search(r"<[\w:]+_MarketDocument\b", text[:5000]))


def document_rows(text: str) -> Iterator[Row]:
    """A row for each period of each series, with the labels that tell the series apart."""
    document = _Document()
    for start in range(0, len(text := text.lstrip()), 1_000_000):
        document.feed(text[start : start + 1_000_000], is_last=start + 1_000_000 >= len(text))
        yield from document.rows
        document.rows.clear()
    if not document.heading:
        reason = document.fields.get("text", "it has no series of prices or quantities")
        raise InputError(f"is an ENTSO-E document without data: {reason[:300]}")


class _Document:
    """Keeps the latest text of each element, and turns each `Period` into rows as it ends."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.heading = ""
        self.fields: dict[str, str] = {}
        self._points: dict[int, tuple[int, str]] = {}  # by position: the line and the value
        self._text, self._count = "", 0
        self._parser = expat.ParserCreate("utf-8")
        self._parser.buffer_text = True
        self._parser.StartDoctypeDeclHandler = self._refuse_entities
        self._parser.StartElementHandler = self._open
        self._parser.CharacterDataHandler = self._add_text
        self._parser.EndElementHandler = self._close

    def feed(self, text: str, *, is_last: bool) -> None:
        try:
            self._parser.Parse(text.encode(), is_last)
        except expat.ExpatError as error:
            raise InputError(f"is not valid XML: {error}") from None

    def _refuse_entities(self, *_: object) -> None:
        raise InputError("has a DOCTYPE, which ENTSO-E's documents never have; remove it")

    def _open(self, tag: str, _: object) -> None:
        self._text = ""
        if tag.rpartition(":")[2] == "TimeSeries":
            self.fields.clear()

    def _add_text(self, text: str) -> None:
        self._text += text

    def _close(self, tag: str) -> None:
        name = tag.rpartition(":")[2]
        try:
            if name == "Point":
                self._add_point()
            elif name == "Period":
                self._add_period()
            else:
                self.fields[name], self._text = self._text.strip(), ""
        except KeyError as error:
            raise self._error(f"a {name} has no {error}") from None
        except (ValueError, OverflowError) as error:
            raise self._error(str(error)) from None

    def _error(self, cause: str) -> InputError:
        return InputError(f"line {self._parser.CurrentLineNumber}: {cause}")

    def _add_point(self) -> None:
        values = {name: self.fields.pop(name, None) for name in ("quantity", "price.amount")}
        if value := values["price.amount"] or values["quantity"]:
            heading = self._heading(is_price=bool(values["price.amount"]))
            if not self.heading:
                self.heading = heading
                self.rows.append((1, ["MTU (UTC)", *_LABELS, heading]))
            if heading != self.heading:
                raise InputError(f"has {heading} after {self.heading}; ask for one at a time")
        position = int(self.fields.pop("position"))
        if position in self._points:
            raise InputError(f"position {position} comes twice, so this is no time series")
        self._points[position] = self._parser.CurrentLineNumber, unmistakable(value or "")
        limits.check(len(self._points), limits.MAX_ROWS, "rows")

    def _heading(self, *, is_price: bool) -> str:
        if is_price:
            currency = self.fields.get("currency_Unit.name")
            return f"price amount [{currency}/MWh]" if currency else "price amount"
        unit = self.fields.get("quantity_Measure_Unit.name", "MAW")
        produced = {"psrType", "inBiddingZone_Domain.mRID"} & self.fields.keys()
        flows = "in_Domain.mRID" in self.fields
        kind = "generation " if produced else "" if flows else "load "
        return f"{kind}quantity [{_UNITS.get(unit, unit)}]"

    def _add_period(self) -> None:
        points, self._points = self._points, {}
        curve = self.fields.get("curveType", _EVERY_POINT)
        if curve not in (_EVERY_POINT, _CHANGES_ONLY):
            raise InputError(f"curve type {curve} is not read, only A01 and A03")
        resolution = self.fields["resolution"]
        if not (length := re.fullmatch(r"PT([1-9]\d{0,3})([HM])", resolution)):
            raise InputError(f"resolution {resolution} is not read, only hours and minutes")
        step = dt.timedelta(minutes=int(length[1]) * (60 if length[2] == "H" else 1))
        start, end = (_in_utc(self.fields[name]) for name in ("start", "end"))
        count = max((end - start) // step, 0)
        self._count += count
        limits.check(self._count, limits.MAX_ROWS, "rows")
        if outside := [position for position in points if not 1 <= position <= count]:
            raise InputError(f"position {outside[0]} lies outside its period of {count} steps")
        labels, line, value = self._labels(), self._parser.CurrentLineNumber, ""
        for n in range(count if self.heading else 0):
            line, value = points.get(n + 1, (line, value if curve == _CHANGES_ONLY else ""))
            time = f"{start + n * step:%Y-%m-%d %H:%M} - {start + (n + 1) * step:%Y-%m-%d %H:%M}"
            self.rows.append((line, [time, *labels, value]))

    def _labels(self) -> list[str]:
        """Each begins with a letter, so that none is taken for a column of values."""
        field = self.fields.get
        code = field("psrType") or "all"
        kind = _PRODUCTION_TYPES.get(code, code)
        if "psrType" in self.fields and "outBiddingZone_Domain.mRID" in self.fields:
            kind, code = f"consumption by {kind}", f"consumption by {code}"
        areas = dict.fromkeys(v for k, v in self.fields.items() if k.endswith("_Domain.mRID"))
        contract = field("contract_MarketAgreement.type") or "A01"
        return [
            kind,
            code,
            f"plant {self.fields['name']}" if field("name") else "all",
            " ".join(["EIC", *areas]),
            _CONTRACTS.get(contract, contract),
            field("businessType") or "all",
            f"sequence {field('classificationSequence_AttributeInstanceComponent.position', 1)}",
            self.fields["resolution"],
        ]


def _in_utc(text: str) -> dt.datetime:
    time = dt.datetime.fromisoformat(text)
    return time.astimezone(dt.UTC) if time.tzinfo else time.replace(tzinfo=dt.UTC)
