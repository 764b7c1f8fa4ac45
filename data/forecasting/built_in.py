"""The built-in forecaster: a series returns from where it last was to what has been usual."""

import numpy as np

from ..periods.calendar import Calendar

USUAL_DAYS = 28
_KEPT_PER_DAY = 0.8
_WEATHER_HOURS = 36.0


class BuiltIn:
    """Forecasts some `periods` of a calendar from `past`, the values of its first periods."""

    def __init__(self, calendar: Calendar) -> None:
        self._calendar, self._chains = calendar, calendar.chain_numbers()
        self._slots = round(24 / calendar.hours)

    def daily(self, past: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For a series with a daily shape, such as price or load:

            usual + 0.8**days ahead * (last deviation at this time of day + last deviation) / 2

        The usual value is the mean at this time on the days of this type in the last four weeks.
        """
        calendar, recent = self._calendar, self._recent(past)
        values, slots, chains = past[recent], calendar.slots[recent], self._chains[recent]
        on_any_day = _means(values, slots, np.full(self._slots, values.mean()))
        usual = _means(values, chains, on_any_day.repeat(2))
        deviations, latest = values - usual[chains], np.zeros(self._slots)
        np.put(latest, slots, deviations)
        deviation = (latest[calendar.slots[periods]] + deviations[-1]) / 2
        ahead = calendar.day_numbers[periods] - calendar.day_numbers[len(past) - 1]
        forecast = usual[self._chains[periods]] + _KEPT_PER_DAY**ahead * deviation
        # What has been positive stays so: a demand line's slope has to.
        return np.maximum(forecast, values.min() / 2) if values.min() > 0 else forecast

    def weather(self, past: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For wind: four weeks' mean + exp(-hours ahead / 36) * the last deviation from it."""
        mean = past[self._recent(past)].mean()
        hours = (periods + 1 - len(past)) * self._calendar.hours
        return mean + np.exp(-hours / _WEATHER_HOURS) * (past[-1] - mean)

    def renewable(self, past: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For wind or sun: as `weather`, but about the mean at this time of day, and within the
        range seen at that time."""
        recent = self._recent(past)
        values, slots = past[recent], self._calendar.slots[recent]
        usual = _means(values, slots, np.full(self._slots, values.mean()))
        least, most = usual.copy(), usual.copy()
        np.minimum.at(least, slots, values)
        np.maximum.at(most, slots, values)
        deviation = self.weather(values - usual[slots], periods - recent.start)
        at = self._calendar.slots[periods]
        return np.clip(usual[at] + deviation, least[at], most[at])

    def latest(self, past: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For fuel prices, costs and outages: the last value stays."""
        return np.full(periods.shape, past[-1])

    def _recent(self, past: np.ndarray) -> slice:
        return slice(max(0, len(past) - USUAL_DAYS * self._slots), len(past))


def _means(values: np.ndarray, groups: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    counts = np.bincount(groups, minlength=len(otherwise))
    sums = np.bincount(groups, values, minlength=len(otherwise))
    return np.where(counts > 0, sums / np.maximum(counts, 1), otherwise)
