"""Timing our code beside a baseline, in one process and on one thread."""

import gc
import os
import resource
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

Work = Callable[[], object]


@dataclass(frozen=True)
class Benchmark:
    """``ours(scale)`` and ``theirs()`` prepare their inputs, and return the work to be timed."""

    name: str
    ours: Callable[[int], Work]
    baseline: str | None = None
    theirs: Callable[[], Work] | None = None
    #: The baseline may do a sample of the work; its time is multiplied by this.
    sample: float = 1.0
    #: The least acceptable ratio of the baseline's time to ours.
    target: float | None = None
    most_megabytes: float | None = None
    #: Whether ``ours`` can be given a scale of 10.
    scales: bool = True


def best_time(work: Work, seconds: float = 1.5) -> float:
    """The shortest of as many runs as fit in ``seconds``, and of two unless one takes longer than that."""
    times: list[float] = []
    while sum(times) < seconds or (len(times) < 2 and sum(times) < 4 * seconds):
        gc.collect(0)
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes() -> float:
    """The most memory that this process has held, the interpreter and its imports included."""
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, getrusage also counts what the parent held.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def measure(benchmark: Benchmark) -> dict[str, float | None]:
    work = benchmark.ours(1)
    ours, peak = best_time(work), peak_megabytes()
    theirs = None
    if benchmark.theirs:
        baseline = benchmark.theirs()
        theirs = best_time(baseline) * benchmark.sample
        ours = min(ours, best_time(work, 0.5))
    del work
    growth = best_time(benchmark.ours(10), 8) / ours if benchmark.scales else None
    return {"ours": ours, "theirs": theirs, "peak": peak, "growth": growth}


class UnavailableError(Exception):
    """A benchmark lacks its baseline or its data."""


def matpopmod():
    try:
        import matpopmod
    except ImportError:
        raise UnavailableError('needs matpopmod: pip install -e ".[benchmark]"') from None
    return matpopmod


def data_file(name: str) -> Path:
    path = Path(os.environ.get("MATPOP_TEST_DATA", ""), name)
    if not path.is_file():
        raise UnavailableError(f"needs {name} in the folder that MATPOP_TEST_DATA names")
    return path
