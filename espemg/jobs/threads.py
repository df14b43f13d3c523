"""How many threads the numerical libraries of a job use. What the user has set holds."""

import os

_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def chosen_threads() -> int | None:
    """The number in OMP_NUM_THREADS. Of a list for nested loops, such as 4,2, the first."""
    first = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return int(first) or None if first.isdecimal() else None


def limit_threads(planned: int) -> None:
    """Set the variables that are not set. The libraries read them as they load."""
    threads = chosen_threads() or planned
    for name in _VARIABLES:
        if not os.environ.get(name):
            os.environ[name] = str(threads)
