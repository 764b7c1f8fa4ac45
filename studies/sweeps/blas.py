"""One BLAS thread for each run: more would fight over the cores, and round differently."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module

import threadpoolctl

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""The environment for a process that has yet to start."""


class _CasadiBlas(threadpoolctl.OpenBLASController):
    filename_prefixes = ("libcasadi-tp-openblas",)


@contextmanager
def one_thread() -> Iterator[None]:
    """For a process that is running already."""
    with _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> threadpoolctl.ThreadpoolController:
    # NumPy, SciPy and IPOPT each bring a BLAS, and only a loaded one can be limited.
    import_module("scipy.linalg")
    import_module("casadi").has_nlpsol("ipopt")
    threadpoolctl.register(_CasadiBlas)
    return threadpoolctl.ThreadpoolController()
