"""From the times on a file's own clock to UTC: its time zone, and the hour that autumn doubles."""

import datetime as dt
import re
import warnings
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from ..errors import InputError
from . import zones
from .periods import DAY
from .publishers import Publisher
from .table import Table
from .time_columns import TimeText

Stamps = Literal["start", "end"]
RowZones = list[tuple[dt.tzinfo, np.ndarray]]  # each zone with a mask of its rows


@dataclass(frozen=True)
class TimeOptions:
    """What the user says, and then what the publisher is known to do."""

    timezone: str | None = None
    default_timezone: str | None = None
    day_first: bool | None = None
    stamps: Stamps | None = None
    publisher: Publisher = field(default_factory=Publisher)
    in_order: bool = True
    """Whether the order of the rows may tell the doubled hour's two passes apart."""


@dataclass(eq=False)
class WallClock:
    """Notes what it had to work out."""

    table: Table
    text: TimeText
    options: TimeOptions
    notes: list[str] = field(default_factory=list)
    is_stated: bool = True
    """Whether the zone is the file's own word, so that `timezone` cannot put it right."""

    def refuse(self, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            raise self.table.error(int(bad.argmax()), self.text.clock_header, cause)

    def row_zones(self, wall: np.ndarray, labels: np.ndarray) -> RowZones:
        """`labels` are the zones written on the rows. An offset among them always holds."""
        groups: RowZones = []
        local = {}
        named = zones.label_zones(set(map(str, labels)) - {""}, bool(self.options.timezone))
        for label, zone in named.items():
            if isinstance(zone, dt.timezone):
                groups.append((zone, labels == label))
            elif zone:
                local[zone] = label
            elif not self.options.timezone:
                self.refuse(labels == label, "has an unknown time zone; set `timezone`")
        if len(local) > 1:
            self.refuse(labels == list(local.values())[1], "is not in the zone of the other rows")
        rest = ~np.any([rows for _, rows in groups], axis=0) & np.full(len(labels), True)
        if rest.any():
            return [*groups, (self._zone(wall[rest], next(iter(local), None)), rest)]
        self.notes.append("time zone: as each stamp says")
        self._refuse_a_stray_offset(wall, groups, labels)
        return groups

    def in_utc(self, wall: np.ndarray, groups: RowZones) -> np.ndarray:
        """NaN for a time that spring skips."""
        early, late = zones.row_candidates(wall, groups)
        doubled = early < late
        marked = self._marked_second(wall, doubled)
        unmarked = doubled & ~np.isin(wall // DAY, wall[self.text.flagged] // DAY)
        if unmarked.any():
            marked[unmarked] = self._second_by_order(wall, unmarked)
        return np.where(marked, late, early)

    def _zone(self, wall: np.ndarray, labelled: dt.tzinfo | None) -> dt.tzinfo:
        options, publisher = self.options, self.options.publisher
        stated = labelled or zones.zone_in(" ".join(self.text.headers))
        chosen = zones.checked_zone(options.timezone) if options.timezone else None
        if stated and chosen and zones.standard_offset(stated) != zones.standard_offset(chosen):
            is_local = self.text.has_local_twin and stated == dt.UTC
            if not (is_local or zones.agree(wall, stated, chosen)):
                raise InputError(
                    f"{self.table.path}: says that its times are in {zones.described(stated)}, "
                    f"but `timezone` says {options.timezone}; leave that option out"
                )
            chosen = None  # it is that of the local column, which is not needed
        self.is_stated = stated == dt.UTC or (stated is not None and not chosen)
        if (
            chosen
            and not stated
            and publisher.zone
            and not zones.agree(wall, chosen, publisher.zone)
        ):
            warnings.warn(
                f"{self.table.path}: read in {options.timezone}, although {publisher.name}'s "
                f"files are in {zones.described(publisher.zone)}; leave `timezone` out for that",
                stacklevel=2,
            )
        # A title's line with a clock in it tells when the file was made, not what it holds.
        lines = self.table.title.split("\n")
        title = " ".join(line for line in lines if not re.search(r" \d\d?:\d\d|T\d\d:", line))
        for zone, why in [
            (chosen, "as chosen"),
            (stated, "as the file says"),
            (zones.zone_in(f"{title} title"), "as the title says"),
            (publisher.zone, f"as in {publisher.name}'s files"),
        ]:
            if zone:
                return self._noted(zone, why)
        return self._unstated_zone(wall, " ".join([*self.text.headers, title]))

    def _unstated_zone(self, wall: np.ndarray, words: str) -> dt.tzinfo:
        name = self.options.default_timezone
        default = zones.checked_zone(name) if name else None
        region = zones.standard_time_in(words)
        if region and (
            not default or zones.standard_offset(default) != zones.standard_offset(region)
        ):
            if zones.agree(wall, region, winter := zones.without_summer(region)):
                return self._noted(region, "as the file says")
            raise InputError(
                f"{self.table.path}: names a standard time, which people write in summer too; set "
                f"`timezone` to '{region}' for clocks that change, or else to '{winter}'"
            )
        if default:
            why = "assumed, as the file names none; set `timezone` if that is wrong"
            return self._noted(default, why)
        raise InputError(
            f"{self.table.path}: does not say which time zone its times are in; set `timezone`, "
            "for example to 'Europe/Berlin' or 'UTC'"
        )

    def _noted(self, zone: dt.tzinfo, why: str) -> dt.tzinfo:
        self.notes.append(f"time zone: {zones.described(zone)}, {why}")
        return zone

    def _refuse_a_stray_offset(
        self, wall: np.ndarray, groups: RowZones, labels: np.ndarray
    ) -> None:
        """One that differs from both its neighbours', on a clock that runs evenly through them."""
        offsets = wall - zones.row_candidates(wall, groups)[0]
        steps = np.diff(wall)
        stray = (offsets[:-2] == offsets[2:]) & (offsets[1:-1] != offsets[2:])
        stray &= (steps[:-1] == steps[1:]) & (steps[1:] != 0)
        if stray.any():
            usual = str(labels[stray.argmax()]).removeprefix("UTC") or "UTC"
            cause = (
                f"is not in the zone of the rows around it; if it is a slip, write {usual} there"
            )
            self.refuse(np.r_[False, stray, False], cause)

    def _marked_second(self, wall: np.ndarray, doubled: np.ndarray) -> np.ndarray:
        """The rows that the file marks as the doubled hour's second pass."""
        flagged = self.text.flagged
        if doubled.any() and (flagged & ~doubled).any():  # then the flag is for summer time
            return doubled & ~flagged & np.isin(wall // DAY, wall[doubled & flagged] // DAY)
        return doubled & flagged

    def _second_by_order(self, wall: np.ndarray, doubled: np.ndarray) -> np.ndarray:
        if not self.options.in_order:
            self.refuse(doubled, "comes twice that day; add its offset, such as +02:00")
        steps = np.diff(wall)[~(doubled[:-1] | doubled[1:])]
        forward, backward = (steps > 0).sum(), (steps < 0).sum()
        if min(forward, backward) > max(2, len(wall) / 10):
            cause = "comes twice that day, and the rows are in no order that tells which is meant"
            self.refuse(doubled, f"{cause}; sort them by time, or add their offsets")
        oldest_first = slice(None, None, -1 if backward > forward else 1)
        return _second_pass(wall[doubled][oldest_first])[oldest_first]


def _second_pass(wall: np.ndarray) -> np.ndarray:
    """Which times of the doubled hour come after the clock went back, given them oldest first."""
    times = pd.Series(wall)
    if times.groupby(wall // DAY).is_monotonic_increasing.all():  # sorted by the clock
        return (times.groupby(wall).cumcount() % 2 == 1).to_numpy()
    went_back = times.groupby(wall // DAY).diff() <= 0
    return (went_back.groupby(wall // DAY).cumsum() % 2 == 1).to_numpy()
