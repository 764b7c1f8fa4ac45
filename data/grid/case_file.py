"""Read a case, or just its `[network]` table, from a TOML scenario."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from pydantic import field_validator

from ..calendar import midnight
from ..errors import InputError, located
from ..frozen import Frozen, Positive
from ..reading import SeriesFile, align, span
from ..toml_file import beside, read_toml
from .case import Case
from .fields import NonNegativeByPeriod
from .matpower import read_matpower, read_matpower_network
from .network import Network


class _Scenario(Frozen):
    """The keys of the file. Tables are checked when they become a `Case`."""

    case: str | None = None
    load_scale: Any = None
    network: dict[str, Any] | None = None
    offers: tuple[Any, ...] = ()
    loads: tuple[Any, ...] = ()
    storage: tuple[Any, ...] = ()
    period_hours: Positive | None = None
    shedding_price: Positive | None = None
    timezone: str = "UTC"
    start: date | None = None
    end: date | None = None

    @field_validator("timezone")
    @classmethod
    def _is_known(cls, timezone: str) -> str:
        try:
            ZoneInfo(timezone)
        except (KeyError, ValueError, OSError):
            raise InputError(f"unknown time zone {timezone!r}; try 'Europe/Oslo'") from None
        return timezone


class _Scaling(Frozen):
    load_scale: NonNegativeByPeriod


def read_case(path: str | Path) -> Case:
    """A scenario of offers, loads and storage. Paths in it are relative to the file."""
    content, folder = read_toml(path), Path(path).parent
    with located(path):
        settings = _Scenario(**content)
        content = _mapped(content, "", lambda value, _: _series(value, folder, settings.timezone))
        if (index := _periods(content, settings)) is not None:
            content = _mapped(content, "", lambda value, field: _aligned(value, index, field))
            content["period_hours"] = pd.Timedelta(index.freq) / pd.Timedelta(hours=1)
        return _case(_Scenario(**content), folder)


def network_from_table(table: dict[str, Any], folder: Path) -> Network:
    """A scenario's `[network]`: the fields of `Network`, or the `file` of a MATPOWER case."""
    with located("network"):
        if "file" not in table:
            return Network(**table)
        if set(table) != {"file"} or not isinstance(table["file"], str | Path):
            raise InputError("should be a path, and the only key of [network]", "file")
        return read_matpower_network(beside(folder, table["file"]))


def _case(scenario: _Scenario, folder: Path) -> Case:
    fields: dict[str, Any] = {"offers": scenario.offers, "loads": scenario.loads}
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
    )
    if scenario.load_scale is None:
        return case
    scale = _Scaling(load_scale=scenario.load_scale).load_scale
    if np.ndim(scale) and len(case.periods) not in (1, len(scale)):
        raise InputError(f"has {len(scale)} periods, not {len(case.periods)}", "load_scale")
    return case.with_values(
        fixed={load.name: np.multiply(load.fixed, scale) for load in case.loads}
    )


def _mapped(value: Any, field: str, change: Callable[[Any, str], Any]) -> Any:
    """A copy of nested tables, with `change` applied to each series in them."""
    if isinstance(value, pd.Series):
        return change(value, field)
    if isinstance(value, dict) and "file" in value and field not in ("", "network"):
        with located(field):
            return change(value, field)
    if isinstance(value, dict):
        return {k: _mapped(v, f"{field}.{k}".lstrip("."), change) for k, v in value.items()}
    if isinstance(value, list):
        names = [v.get("name", n) if isinstance(v, dict) else n for n, v in enumerate(value)]
        return [_mapped(v, f"{field}.{name}", change) for name, v in zip(names, value, strict=True)]
    return value


def _series(table: dict[str, Any], folder: Path, timezone: str) -> pd.Series:
    source = SeriesFile(**table)
    return source.replace(file=beside(folder, source.file)).read(default_timezone=timezone)


def _aligned(series: pd.Series, index: pd.DatetimeIndex, field: str) -> pd.Series:
    return pd.Series(align(series, index, field), index)


def _periods(content: dict[str, Any], settings: _Scenario) -> pd.DatetimeIndex | None:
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
    length = pd.Timedelta(hours=settings.period_hours) if settings.period_hours else min(lengths)
    if start + length > end:
        raise InputError(
            f"there is no period from {start} to {end}; check the series and the dates"
        )
    return pd.date_range(start, end - length, freq=length).tz_convert(settings.timezone)
