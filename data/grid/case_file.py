"""Read a case from a file, or just the `[network]` table of a scenario."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from ..errors import InputError, located
from ..frozen import Frozen, Name, Positive, within
from ..periods.calendar import TimeZone, midnight
from ..plant_tables import is_table, rows_of
from ..plant_tables.doubts import warn_of_free_plants
from ..plants.plant import Asset
from ..plants.storage import Storage
from ..reading import SeriesFile, align, read_together, span
from ..reading.limits import MAX_ROWS
from ..reading.named_files import Toml, with_paths
from ..reading.toml_file import beside, read_as, read_toml
from .case import Case
from .fields import NonNegativeByPeriod
from .matpower import read_matpower, read_matpower_network
from .network import Network
from .participants import Offer

_Date = Annotated[date, Field(ge=date(1900, 1, 1), le=date(2150, 12, 31))]


class _Scenario(Frozen):
    """The keys of the file. Tables are checked when they become a `Case`."""

    case: str | None = None
    load_scale: Toml = None
    network: dict[str, Toml] | None = None
    offers: tuple[Toml, ...] = ()
    loads: tuple[Toml, ...] = ()
    storage: tuple[Toml, ...] = ()
    period_hours: Positive | None = None
    shedding_price: Positive | None = None
    fuels: dict[str, Toml] | None = None
    carbon_price: Toml = 0.0
    currency: Name | None = None
    timezone: TimeZone = "UTC"
    start: _Date | None = None
    end: _Date | None = None


class _Scaling(Frozen):
    load_scale: NonNegativeByPeriod


def read_case(path: str | Path) -> Case:
    """Read a `Case` from a MATPOWER file (`.m`) or a TOML file.

    **A TOML file** has the fields of `Case`: `[network]`, `[[offers]]`, `[[loads]]`, `[[storage]]`
    and so on. Paths in it are relative to the file. It may also have these:

    - `case = "case118.m"` starts from a whole MATPOWER case, and adds the file's own participants.
    - `file = "case118.m"` in `[network]` takes only that case's grid.
    - `load_scale` multiplies every fixed load, and may vary by period.
    - `{ file, column }` reads any number that may vary from a time series. `start`, `end` and
      `timezone` choose the days; by default, all the time that the series share.

    **A MATPOWER case** of format 2 gives one period, read as MATPOWER's DC optimal power flow reads
    it. Generators are named "G1", "G2", ... by row, and loads "load BUS".

    - Resistance and line charging play no part. `RATE_A`, `ANGMIN` and `ANGMAX` limit the flow.
    - A shunt conductance `GS` becomes a fixed load, named "shunt BUS".
    - Anything with status 0 is left out, as is a bus of type 4 with all that is connected to it.
    - Each island balances by itself. One in which nobody can respond has no price.
    - A row of `mpc.dcline` becomes a link, named "DC1", "DC2", ...
    - A branch without reactance joins its two buses, which then have one price. One bus takes the
      other's lines, and a line named like "3 joined to 2" ties the other to it. A warning names any
      rating that this sets aside.
    - Cost points that are convex but for rounding, within 0.01% of the cost, give the convex curve
      under them.

    These are refused by name: costs above degree 2 or not convex, DC lines with losses or costs,
    `mpc.reserves`, `mpc.if` and other extensions, and MATLAB code that changes the data.
    """
    if Path(path).suffix.lower() != ".toml":
        return read_matpower(path)
    content, folder = read_toml(path), Path(path).parent
    with located(path), read_as("offers", content, _Scenario.model_fields):
        settings = _Scenario(**content)
        for key, kind in ("offers", Offer), ("storage", Storage):
            entries = enumerate(getattr(settings, key))
            content[key] = [
                row
                for n, each in entries
                for row in _units(each, kind, f"{key}[{n}]", folder, settings.timezone)
            ]
        content = _mapped(content, "", lambda value, _: _series(value, folder, settings.timezone))
        if (index := _periods(content, settings)) is not None:
            content = _mapped(content, "", lambda value, field: _aligned(value, index, field))
            content["period_hours"] = pd.Timedelta(index.freq) / pd.Timedelta(hours=1)
        return _case(_Scenario(**content), folder)


def network_from_table(table: dict[str, Toml], folder: Path) -> Network:
    """A scenario's `[network]`: the fields of `Network`, or the `file` of a MATPOWER case."""
    with located("network"):
        if "file" not in table:
            return Network(**table)
        if set(table) != {"file"} or not isinstance(table["file"], str | Path):
            raise InputError("should be a path, and the only key of [network]", "file")
        return read_matpower_network(beside(folder, table["file"]))


def _case(scenario: _Scenario, folder: Path) -> Case:
    fields: dict[str, Toml] = {"offers": scenario.offers, "loads": scenario.loads}
    if scenario.case is not None:
        if scenario.network is not None:
            raise InputError("brings its own network, so leave out [network]", "case")
        base = read_matpower(beside(folder, scenario.case))
        fields = {kind: getattr(base, kind) + more for kind, more in fields.items()}
        fields["network"] = base.network
    elif scenario.network is not None:
        fields["network"] = network_from_table(scenario.network, folder)
        if "file" in scenario.network and not scenario.offers:
            hint = (
                f"to use the file's generators and loads, write case = {scenario.network['file']!r}"
            )
            raise InputError(f"at least one is required; {hint} in place of [network]", "offers")
    case = Case(
        **fields,
        storage=scenario.storage,
        period_hours=scenario.period_hours or 1.0,
        shedding_price=scenario.shedding_price,
        fuels=scenario.fuels or {},
        carbon_price=scenario.carbon_price,
        currency=scenario.currency,
    )
    warn_of_free_plants(case.offers)
    if scenario.load_scale is None:
        return case
    scale = _Scaling(load_scale=scenario.load_scale).load_scale
    if np.ndim(scale) and len(case.periods) not in (1, len(scale)):
        raise InputError(f"has {len(scale)} periods, not {len(case.periods)}", "load_scale")
    return case.with_values(
        fixed={load.name: np.multiply(load.fixed, scale) for load in case.loads}
    )


def _units(entry: Toml, kind: type[Asset], field: str, folder: Path, timezone: str) -> list[Toml]:
    """An entry by itself, or the rows of its file with their series read."""
    if not is_table(entry):
        return [entry]
    with within(field):
        keys = with_paths(entry, folder)
        for key, value in keys.items():
            if isinstance(value, dict) and {"file", "column"} <= value.keys():
                keys[key] = _series(value, Path(), timezone)
        rows = rows_of(keys, kind)
        filed = [row for row in rows if isinstance(row.get("availability"), SeriesFile)]
        outages = read_together([row["availability"] for row in filed], default_timezone=timezone)
        for row, series in zip(filed, outages, strict=True):
            row["availability"] = series
    return rows


def _mapped(value: Toml, field: str, change: Callable[[Toml, str], Toml]) -> Toml:
    """A copy of nested tables, with `change` applied to each series in them."""
    if isinstance(value, pd.Series):
        return change(value, field)
    if (
        isinstance(value, dict)
        and "file" in value
        and field not in ("", "network")
        and not field.endswith(".labels")
    ):
        with located(field):
            return change(value, field)
    if isinstance(value, dict):
        return {k: _mapped(v, f"{field}.{k}".lstrip("."), change) for k, v in value.items()}
    if isinstance(value, list):
        names = [v.get("name", n) if isinstance(v, dict) else n for n, v in enumerate(value)]
        return [_mapped(v, f"{field}.{name}", change) for name, v in zip(names, value, strict=True)]
    return value


def _series(table: Toml, folder: Path, timezone: str) -> pd.Series:
    if isinstance(table, pd.Series):  # of a table of units, and read already
        return table
    source = SeriesFile(**table)
    return source.replace(file=beside(folder, source.file)).read(default_timezone=timezone)


def _aligned(series: pd.Series, index: pd.DatetimeIndex, field: str) -> pd.Series:
    return pd.Series(align(series, index, field), index)


def _periods(content: dict[str, Toml], settings: _Scenario) -> pd.DatetimeIndex | None:
    """From `start` to `end`, or all the time that the files share, at their finest resolution."""
    spans: list[tuple[pd.Timestamp, pd.Timestamp, pd.Timedelta]] = []
    _mapped(content, "", lambda series, _: spans.append(span(series)))
    if not spans:
        if settings.start or settings.end:
            raise InputError("start and end choose days from series in files, but there are none")
        return None
    starts, ends, lengths = zip(*spans, strict=True)
    start, end = max(starts), min(ends)
    if settings.start:
        start = midnight(settings.start, settings.timezone)
    if settings.end:
        end = midnight(settings.end + timedelta(days=1), settings.timezone)
    hours = settings.period_hours
    seconds = max(1, round(3600 * hours if hours else min(lengths).total_seconds()))
    count = int((end - start).total_seconds() // seconds)
    if count < 1:
        raise InputError(f"there is no period from {start} to {end}; check the series and dates")
    if count > MAX_ROWS:
        raise InputError(f"from {start} to {end} there are over the limit of {MAX_ROWS:,} periods")
    times = pd.date_range(start, periods=count, freq=pd.Timedelta(seconds=seconds))
    return times.tz_convert(settings.timezone)
