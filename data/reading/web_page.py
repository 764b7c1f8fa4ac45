"""Tables in HTML, which some publishers save as ".xls"."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser


class HtmlTables(HTMLParser):
    """The rows of the tables in a web page."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[tuple[int, list[str]]] = []
        self.span = 0  # how many columns the open cell takes

    @classmethod
    def rows_of(cls, text: str) -> Iterator[tuple[int, list[str]]]:
        parser = cls()
        for start in range(0, len(text), 1_000_000):
            parser.feed(text[start : start + 1_000_000])
            yield from parser.rows[:-1]
            del parser.rows[:-1]
        parser.close()
        yield from parser.rows

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.handle_endtag(tag)
            self.rows.append((self.getpos()[0], []))
        elif tag in ("td", "th") and self.rows:
            self.handle_endtag(tag)
            span = dict(attrs).get("colspan") or ""
            self.span = int(span) if re.fullmatch("[1-9][0-9]{0,2}", span) else 1
            self.rows[-1][1].append("")
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table") and self.span:
            self.rows[-1][1].extend([""] * (self.span - 1))
            self.span = 0

    def handle_data(self, data: str) -> None:
        if self.span:
            self.rows[-1][1][-1] += data
