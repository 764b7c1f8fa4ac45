"""A sweep from its grid to its folder."""

import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import ExitStack, closing
from os import PathLike
from pathlib import Path

from ...data.errors import InputError
from ...data.plants.synthetic_wind import SyntheticWind
from ...formulations.planning.planner import Solver
from ..loop.auctions import auction_of
from ..scenarios import provenance
from ..scenarios.scenario import Scenario
from ..scenarios.scenario_file import load_scenario
from .axes import axes_of, run_count, working_order
from .blas import one_thread
from .cluster import on_cluster, require_dask
from .fingerprint import Fingerprint
from .job import Job, Outcome, firms_of
from .journal import open_journal
from .keys import Setting
from .processes import in_processes, local_cores
from .result import Sweep, collect
from .variants import Variants


def sweep(
    scenario: Scenario | str | PathLike[str],
    vary: Mapping[str, Iterable[Setting]],
    *,
    solver: Solver = "ipopt",
    allow_divergence: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Sweep:
    """Run a scenario, or its file, once for each combination of the values in `vary`.

    A run that fails becomes a row with its reason. More than 100,000 runs are refused. `solver` and
    `allow_divergence` are as in `run`. `progress` is called with the runs done and their total.

    **Keys** are paths to the settings of a scenario file, such as "producers.A.horizon". A key's
    values are a list of any objects, or a mapping that gives them labels.

    - Producers, loads and lines go by name, dots and spaces included. Entries without a name go by
      position, as in `loads[0].fixed`. A producer's `name` cannot be varied.
    - With `producers.A.strategy`, A keeps those of its settings that the new strategy has too.
      `strategies.Firm` and `strategies.Firm.horizon` set all of a firm's units at once.
    - `producers.A.wind.scale` replaces a file's `scale`, and multiplies a pandas series.
    - The paths of `producers.A.wind.file` start at the scenario's folder.
    - In `producers.A.wind.synthetic.mean`, the part `synthetic.` may be left out.
    - `network.lines.4-5.rating` also works where the grid comes from a MATPOWER file.

    **Workers.** The runs go to `workers` processes, by default one for each core, and the results
    do not depend on their number. Each has one BLAS thread. Input files are read first and sent to
    the workers. So are your own classes and closures, so a script needs no `__main__` guard. Runs
    that differ only in seeds, demand, wind or contracts reuse a worker's compiled models, unless
    they have `constraints` of your own. With one worker or one run no process is started, which
    helps in debugging, but a hard crash then ends the sweep itself.

    **A cluster.** `scheduler` is the address of a Dask cluster to use instead. Its workers need the
    same versions of Python, gridbid and the solvers. If the scheduler is lost, or has had no worker
    for five minutes, the sweep stops (the command with status 2) and can be resumed.

    **Resuming.** With `out`, each run is recorded in that folder as it ends, and the same call does
    only the runs that are missing or crashed. It is refused if another sweep holds the lock on the
    folder's empty file `.sweep.lock`. It is also refused, unless you `overwrite`, if the scenario,
    the data files, the varied values, the solver settings or the versions of gridbid and its
    solvers have changed. Comments in the scenario and the location of its folder do not count. Your
    own strategies and constraints count by their code, and by the values that it closes over or
    takes from its module. What that code fetches while it runs is not seen.

    **The record** is `runs.jsonl`. Its first line has `format_version` (1) and digests of the
    `inputs`. Each other line has `run` (its row, from 0), `status`, `reason`, `warnings` and
    `figures`. A damaged line is a run to do again. If the first line is not understood, the file is
    left as it is, even with `overwrite`. `load_results` opens a finished sweep in any later
    release.
    """
    _check_workers(workers, scheduler)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(Path(scenario))
    axes = axes_of(scenario, vary)
    auction = auction_of(scenario.market, scenario.market.timeline, scenario.competition)
    auction.planner(solver)  # refuses an unknown solver
    job, fingerprint = Job(Variants(scenario, axes), solver, allow_divergence), Fingerprint()
    inputs = _digests(job, fingerprint)
    about = _about(scenario, job, fingerprint.files)
    order = working_order(axes)
    with ExitStack() as stack:
        journal = None
        if out is not None:
            journal = stack.enter_context(open_journal(Path(out), inputs, overwrite=overwrite))
        recorded = filter(job.could_give, journal.finished if journal else [])
        outcomes = {outcome.run: outcome for outcome in recorded}
        missing = [number for number in order if number not in outcomes]
        report = progress or (lambda done, total: None)
        report(len(order) - len(missing), len(order))
        coming = _outcomes(job, fingerprint, missing, workers or local_cores(), scheduler)
        for outcome in stack.enter_context(closing(coming)):
            outcomes[outcome.run] = outcome
            if journal:
                journal.add(outcome)
            report(len(outcomes), len(order))
        result = collect(axes, [outcomes[number] for number in range(len(order))], about)
        if journal:
            journal.finish(result)
    if warned := [text for text in result.runs["warnings"] if text]:
        message = f"{len(warned):,} of {len(order):,} runs drew a warning; the first: {warned[0]}"
        warnings.warn(message, stacklevel=2)
    return result


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None and (type(workers) is not int or workers < 1):
        raise InputError(f"must be a whole number from 1, not {workers!r}", "workers")
    if scheduler is not None:
        if workers is not None:
            raise InputError("is for this machine, so it does not go with a scheduler", "workers")
        if not scheduler.strip():
            raise InputError("is empty; give an address such as tcp://HOST:8786", "scheduler")
        require_dask()


def _digests(job: Job, fingerprint: Fingerprint) -> dict[str, str]:
    """Of all that results depend on, under the names by which a change is reported."""
    variants = job.variants
    inputs = {
        "scenario": (sorted(variants.settings.items()), variants.strategies, variants.spare),
        "varied values": [(axis.key, axis.labels, axis.values) for axis in variants.axes],
        "solver settings": (job.solver, job.allow_divergence),
        "package versions": provenance.versions(),
    }
    digests = {name: fingerprint.of(value) for name, value in inputs.items()}
    columns = [series for series in variants.series.values() if not isinstance(series, Exception)]
    return digests | {"data files": fingerprint.of((columns, _hashed(fingerprint.files)))}


def _hashed(files: Iterable[Path]) -> list[dict[str, str]]:
    present = {str(file): file for file in files if file.is_file()}
    return list(provenance.of_files(present)["inputs"].values())


def _about(scenario: Scenario, job: Job, files: list[Path]) -> dict[str, object]:
    """The scenario's provenance, with the files and synthetic wind that only some runs have."""
    about, names = provenance.of_scenario(scenario), [p.name for p in scenario.market.producers]
    others = [file for file in _hashed(files) if file not in about["inputs"].values()]
    about["inputs"] |= {f"other file {n}": file for n, file in enumerate(others, start=1)}
    for axis in job.variants.axes:
        if axis.place == ("seed",):
            del about["seed"]  # each run has its own
        if axis.place[2:] == ("wind",) and any(map(_is_synthetic, axis.values)):
            about["synthetic_wind"].append(names[int(axis.place[1])])
    return about | {
        "synthetic_wind": list(dict.fromkeys(about["synthetic_wind"])),
        "currency": scenario.market.currency,
        "producers": names,
        "firms": firms_of(scenario.market),
        "solver": job.solver if isinstance(job.solver, str) else job.solver.name,
    }


def _is_synthetic(value: object) -> bool:
    return isinstance(value, SyntheticWind) or (isinstance(value, dict) and "synthetic" in value)


def _outcomes(
    job: Job, fingerprint: Fingerprint, numbers: list[int], workers: int, scheduler: str | None
) -> Generator[Outcome, None, None]:
    if not numbers:
        return
    if scheduler is not None:
        yield from on_cluster(job.packed(fingerprint.modules), numbers, scheduler)
    elif workers > 1 and run_count(job.variants.axes) > 1:
        # Even for one run that is left: it may be the one that takes its process down.
        yield from in_processes(
            job.packed(fingerprint.modules), numbers, min(workers, len(numbers))
        )
    else:
        with one_thread():
            yield from map(job.outcome, numbers)
