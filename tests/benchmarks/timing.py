"""Timing, memory and tables for the benchmarks."""

import argparse
import math
import os
import platform
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Timed:
    seconds: float
    result: Any


def timed(work: Callable[[], Any], *, repeats=1, clock=time.perf_counter) -> Timed:
    """The shortest of `repeats` runs, and what the last one returned."""
    best = math.inf
    for _ in range(repeats):
        start = clock()
        result = work()
        best = min(best, clock() - start)
    return Timed(best, result)


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most that Python and NumPy held at once during `work`. Tracing slows it: time apart."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def clock_from_arguments(description: str):
    """Wall-clock time, or CPU time with ``--cpu``."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--cpu", action="store_true", help="use CPU time, on a busy machine")
    return time.process_time if parser.parse_args().cpu else time.perf_counter


def machine() -> str:
    return (
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, "
        f"Python {platform.python_version()}"
    )


def duration(seconds: float) -> str:
    return f"{seconds * 1e3:.3g} ms" if seconds < 0.9995 else f"{float(f'{seconds:.3g}'):,g} s"


COMPARISON = ("Work", "Ours", "Against", "Theirs", "Ratio", "Target")


def comparison(work: str, ours: float, against: str, theirs: float, target: float | None = None):
    """A row under `COMPARISON`, from both sides' seconds and the least ratio that is wanted."""
    ratio = theirs / ours
    verdict = "" if target is None else f"{target:,g}x: {'met' if ratio >= target else 'MISSED'}"
    shown = f"{ratio:,.0f}x" if ratio >= 10 else f"{ratio:.2f}x"
    return work, duration(ours), against, duration(theirs), shown, verdict


def print_table(title: str, header, rows) -> None:
    """A Markdown table, ready for the manual."""
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    print(f"\n{title}\n")
    for row in cells:
        print("| " + " | ".join(map(str.ljust, row, widths)) + " |", flush=True)
