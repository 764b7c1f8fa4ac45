"""What a worker is given, and what it gives back for each run."""

import math
import pickle
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Literal, NamedTuple

import cloudpickle

from ...data.display.summary import Summary
from ...data.errors import InputError
from ...data.markets.market import Market
from ...formulations.planning.planner import Solver
from ...solvers.status import SolveError
from ..analyses.run.simulation import run
from ..scenarios import provenance
from .axes import run_count
from .variants import Variants

_OF_MARKET = ("mean_price", "daily_welfare")
_OF_PRODUCER = ("mean_output", "daily_profit")


class Outcome(NamedTuple):
    run: int
    status: Literal["done", "invalid", "no solution", "error", "crashed"]
    reason: str = ""
    warnings: str = ""
    figures: dict[str, float] | None = None


@dataclass(frozen=True)
class Job:
    variants: Variants
    solver: Solver
    allow_divergence: bool

    def outcome(self, number: int) -> Outcome:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            outcome = self._attempt(number)
        return outcome._replace(warnings="; ".join(dict.fromkeys(str(w.message) for w in caught)))

    def _attempt(self, number: int) -> Outcome:
        try:
            scenario = self.variants.scenario(number)
            summary = run(scenario, self.solver, allow_divergence=self.allow_divergence).summary
        except InputError as error:
            return Outcome(number, "invalid", str(error))
        except SolveError as error:
            return Outcome(number, "no solution", str(error))
        except MemoryError:
            return Outcome(number, "crashed", "it ran out of memory")
        except Exception as error:  # a user's own strategy can raise anything
            return Outcome(number, "error", f"{type(error).__name__}: {error}")
        figures = _figures(summary, firms_of(scenario.market))
        if not all(map(math.isfinite, figures.values())):
            return Outcome(number, "no solution", "its results are not finite")
        return Outcome(number, "done", figures=figures)

    def could_give(self, outcome: Outcome) -> bool:
        """Whether a recorded outcome is whole, and that of one of these runs."""
        figures, producers = outcome.figures or {}, self.variants.settings["producers"]
        names = figure_names(p.name for p in producers) if outcome.status == "done" else []
        return (
            0 <= outcome.run < run_count(self.variants.axes)
            and {name for name in figures if not name.startswith("firms.")} == set(names)
            and all(map(math.isfinite, figures.values()))
        )

    def packed(self, own_modules: Iterable[ModuleType]) -> bytes:
        """With the user's own code inside, since a worker may be unable to import it."""
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in own_modules if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return pickle.dumps((provenance.versions(), cloudpickle.dumps(self)))
        except (pickle.PicklingError, TypeError) as error:
            cause = f"the scenario cannot be sent to other processes ({error}); use one worker"
            raise InputError(cause) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def unpacked(packed: bytes) -> Job:
    wanted, job = pickle.loads(packed)
    for package, found in provenance.versions().items():
        if found != wanted[package]:
            raise InputError(f"a worker has {package} {found}, not {wanted[package]}")
    return pickle.loads(job)


def figure_names(producers: Iterable[str], firms: Iterable[str] = ()) -> list[str]:
    holders = [*(f"firms.{name}" for name in firms), *(f"producers.{name}" for name in producers)]
    return [*_OF_MARKET, *(f"{holder}.{key}" for holder in holders for key in _OF_PRODUCER)]


def firms_of(market: Market) -> list[str]:
    """Those that may move the price, if some have several units; else the producers say it all."""
    firms = dict.fromkeys(producer.firm for producer in market.producers)
    if len(firms) == len(market.producers):
        return []
    return [firm for firm in firms if market.strategic is None or firm in market.strategic]


def _figures(summary: Summary, firms: list[str]) -> dict[str, float]:
    producers = summary["producers"]
    rows = [*(summary["firms"][firm] for firm in firms), *producers.values()]
    values = [summary[key] for key in _OF_MARKET] + [row[k] for row in rows for k in _OF_PRODUCER]
    return dict(zip(figure_names(producers, firms), values, strict=True))
