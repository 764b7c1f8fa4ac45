"""`gridbid read`: show how a file is understood."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

if TYPE_CHECKING:
    import pandas as pd

Text = str | None


def command(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="CSV, Excel, Parquet, HTML or XML; an archive; or a name with *."
        ),
    ],
    column: Annotated[
        str, Option(metavar="TEXT", help="The column's header, or enough of it to tell which.")
    ],
    scale: Annotated[float, Option(metavar="FACTOR", help="Multiply the values by this.")] = 1.0,
    fill: Annotated[
        Text, Option(metavar="HOW", help="Fill gaps: interpolate, previous or zero.")
    ] = None,
    where: Annotated[
        list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows; may be repeated.")
    ] = None,
    timezone: Annotated[
        Text, Option(metavar="ZONE", help="The zone of the file's times, like Europe/Berlin.")
    ] = None,
    time: Annotated[
        Text, Option(metavar="TEXT", help="The column of times, if there are several.")
    ] = None,
    stamps: Annotated[
        Text, Option(metavar="WHICH", help="Whether a time is its period's start or end.")
    ] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    decimal: Annotated[Text, Option(metavar="MARK", help="The decimal mark: '.' or ','.")] = None,
    sheet: Annotated[
        Text, Option(metavar="NAME", help="The sheet of a workbook, or the table of a report.")
    ] = None,
    encoding: Annotated[
        Text, Option(metavar="NAME", help="The file's encoding, like cp1250, if not Unicode.")
    ] = None,
) -> None:
    """Print one series of a file as CSV, with times in UTC.

    How the file was understood goes to standard error.
    """
    from ...data import InputError, read_series

    if any("=" not in condition for condition in where or []):
        raise InputError("should be COLUMN=VALUE, like PriceArea=DK1", "--where")
    try:
        series = read_series(
            file,
            column,
            scale=scale,
            fill=fill,
            where=dict(condition.split("=", 1) for condition in where or []),
            timezone=timezone,
            default_timezone="UTC",
            time=time,
            stamps=stamps,
            day_first=day_first,
            decimal=decimal,
            sheet=sheet,
            encoding=encoding,
        )
    except InputError as error:
        raise InputError(_with_flags(str(error))) from None
    print(_with_flags("\n  ".join(_summary(series))), file=sys.stderr)
    sys.stdout.write(_as_csv(series))


def _as_csv(series: "pd.Series") -> str:
    from ...data.reading.periods import iso

    times = iso(series.index.as_unit("s").asi8)
    values = (f"{value + 0.0:.15g}".replace("nan", "") for value in series)
    return "time,value\n" + "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True))


def _summary(series: "pd.Series") -> list[str]:
    from ...data.display.number_text import column_text
    from ...data.reading import span

    start, end, resolution = span(series)
    filled = series.attrs.get("filled")
    return [
        series.attrs["source"],
        *series.attrs["notes"],
        f"{len(series):,} periods, {series.isna().sum():,} of them without a value",
        f"values from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC, "
        f"at a resolution of {_in_words(resolution)}",
        "lowest {}, mean {}, highest {}".format(*column_text(series.agg(["min", "mean", "max"]))),
        *([f"filled {', '.join(filled[:8])}{', ...' * (len(filled) > 8)}"] if filled else []),
    ]


def _in_words(length: "pd.Timedelta") -> str:
    if not length.days:
        return f"{length.total_seconds() / 60:g} minutes"
    count, unit = (round(length.days / 30.4), "month") if length.days > 27 else (length.days, "day")
    return f"{count} {unit}{'s' * (count > 1)}"


def _with_flags(message: str) -> str:
    """Name the options as they are typed here, not as in a scenario file."""
    message = re.sub(r'`where = \{ "(.*)" = "(.*)" \}`', r'--where "\1=\2"', message)
    message = message.replace(
        "set `day_first` to true or false", "add --day-first or --month-first"
    )
    return re.sub(r"`(\w+)`", lambda option: "--" + option[1].replace("_", "-"), message)
