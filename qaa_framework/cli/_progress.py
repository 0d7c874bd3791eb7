"""Shows progress on standard error: bars on a terminal, and otherwise a line now and then."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from rich.console import Console

from qaa_framework.cli._console import console
from qaa_framework.output import Advance, ProgressListener, plain, progress_listener

# The pause between lines starts at the first value, and grows by half up to the second.
FIRST_PAUSE, _LONGEST_PAUSE = 10.0, 120.0


@contextmanager
def showing_progress() -> Iterator[None]:
    screen = console(stderr=True)
    with _bars(screen) if screen.is_terminal else _lines() as listener:
        token = progress_listener.set(listener)
        try:
            yield
        finally:
            progress_listener.reset(token)


@contextmanager
def _bars(screen: Console) -> Iterator[ProgressListener]:
    from rich.progress import Progress

    bars = Progress(console=screen, transient=True, redirect_stdout=False)

    @contextmanager
    def report(description: str, total: float | None) -> Iterator[Advance]:
        task = bars.add_task(plain(description).replace("[", r"\["), total=total)
        bars.start()
        try:
            yield lambda amount: bars.advance(task, amount)
        finally:
            bars.remove_task(task)
            if not bars.tasks:  # a live display would draw over prompts and results
                bars.stop()

    yield report


@dataclass(eq=False)
class _Task:
    description: str
    total: float | None
    done: float = 0

    def advance(self, amount: float) -> None:
        self.done += amount

    def __str__(self) -> str:
        share = f" ({100 * self.done // self.total:.0f}%)" if self.total else ""
        return plain(self.description) + share


@contextmanager
def _lines() -> Iterator[ProgressListener]:
    """A thread writes the lines, since the work may stay in one long call."""
    tasks, ended, began, stream = list[_Task](), threading.Event(), time.monotonic(), sys.stderr

    def write_lines() -> None:
        pause = FIRST_PAUSE
        while not ended.wait(pause):
            if doing := "; ".join(map(str, tuple(tasks))):
                with suppress(OSError, ValueError):  # the reader may have gone
                    seconds = time.monotonic() - began
                    print(f"After {seconds:,.0f} s: {doing}", file=stream, flush=True)
                pause = min(1.5 * pause, _LONGEST_PAUSE)

    @contextmanager
    def report(description: str, total: float | None) -> Iterator[Advance]:
        tasks.append(task := _Task(description, total))
        try:
            yield task.advance
        finally:
            tasks.remove(task)

    threading.Thread(target=write_lines, daemon=True).start()
    try:
        yield report
    finally:
        ended.set()
