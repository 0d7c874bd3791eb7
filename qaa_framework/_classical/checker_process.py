"""Runs a checker in a process of its own.

Solvers are compiled libraries. Apart from us, one that crashes, ignores its time limit or prints
cannot lose a result or spoil the JSON on standard output, and Ctrl-C stops it at once. The task and
the answers travel in files, since a pipe would make one side wait for the other.
"""

import faulthandler
import json
import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from qaa_framework._support import Component, ExecutionError, InputError, limit_overrides, registry
from qaa_framework.checkers import Answer, Task

# Answers are read this often. More often takes time from the checkers, and less adds a delay.
POLL_SECONDS = 0.02
# A checker is told of this share of the time that is left. With more, a solver that answers only at
# its end, and a little late, is stopped before it has answered.
_SHARE_FOR_SOLVING = 0.85
# A solver can keep a process from noticing that the parent is gone, so that process also ends
# itself this long after the deadline. With less, a slow parent could report that as a crash.
_ORPHAN_SECONDS = 30
# Waits are cut to this, since much longer ones overflow the system's timers.
_LONGEST_SECONDS = 1e6


class CheckerProcess:
    """One checker at work. If it failed, `failure` says why."""

    def __init__(self, name: str, folder: Path) -> None:
        self.name = name
        self.has_ended = False
        self.failure: str | None = None
        self._folder = folder
        self._bytes_read = 0
        self._process: subprocess.Popen[bytes] | None = None

    def start(self, checker: Component, deadline: float) -> None:
        import cloudpickle

        try:
            self._folder.mkdir()
            (self._folder / "answers").touch()
            with (self._folder / "checker").open("wb") as file:
                pickle.dump((_plugin_files(checker), dict(limit_overrides.get()), deadline), file)
                cloudpickle.dump(checker, file)
            program = f"from {__name__} import serve; serve()"
            with (self._folder / "errors").open("wb") as errors:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", program, self._folder],
                    stdin=subprocess.PIPE,  # it closes if we are killed, which tells the checker
                    stdout=subprocess.DEVNULL,
                    stderr=errors,
                    env={
                        **os.environ,
                        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                    },
                    start_new_session=True,  # so that programs which it starts are stopped with it
                )
        except Exception as error:  # the other checkers go on
            self.has_ended = True
            self.failure = f"{type(error).__name__}: {error}"

    def new_answers(self) -> list[Answer]:
        """Those that matter of the answers that came since the last call. This never waits."""
        if self._process is None or self.has_ended:
            return []
        code = self._process.poll()  # asked first, so that no last answer is missed
        self.has_ended = code is not None
        if code:
            errors = (self._folder / "errors").read_text(errors="replace").strip().splitlines()
            self.failure = errors[-1] if errors and code == 1 else f"exit code {code}"
        with (self._folder / "answers").open("rb") as file:
            file.seek(self._bytes_read)
            *lines, unfinished = file.read().split(b"\n")
            self._bytes_read = file.tell() - len(unfinished)
        losses = {Answer(*fields): loss for loss, fields in map(json.loads, lines)}
        return _extreme_answers(losses)

    def kill(self) -> None:
        if self._process is None:
            return
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # it has ended already
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.communicate()  # waits, and closes the pipe


def _extreme_answers(losses: dict[Answer, float]) -> list[Answer]:
    """The best string, the worst, which is faulty if any is, and the boldest proof and bound.

    The rest add nothing, and judging thousands of them would hold the check past its deadline.
    """
    strings = [each for each in losses if each.bits is not None]
    proofs = [each for each in losses if each.proven]
    bounds = {each: each.bound for each in losses if each.bound is not None}
    extremes = {
        min(losses, key=losses.__getitem__, default=None),
        max(strings, key=losses.__getitem__, default=None),
        max(proofs, key=losses.__getitem__, default=None),
        max(bounds, key=bounds.__getitem__, default=None),
    }
    return [each for each in losses if each in extremes]


@contextmanager
def start_checkers(
    checkers: Sequence[Component], task: Task, deadline: float
) -> Iterator[list[CheckerProcess]]:
    """Start a process for each checker, and kill them all on leaving."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        with (folder / "task").open("wb") as file:
            pickle.dump(task, file, pickle.HIGHEST_PROTOCOL)
        processes = []
        for number, checker in enumerate(checkers):
            process = CheckerProcess(checker.name, folder / str(number))
            stack.callback(process.kill)
            process.start(checker, deadline)
            processes.append(process)
        yield processes


def answers_of(checker: Component, task: Task, deadline: float) -> list[Answer]:
    """Run one checker to its end. Raises `ExecutionError` if it fails or overruns."""
    answers = []
    with start_checkers([checker], task, deadline) as (process,):
        while not process.has_ended and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
            answers += process.new_answers()
    if process.failure:
        raise ExecutionError(f"the checker failed: {process.failure.rstrip('.')}.")
    if not process.has_ended:
        raise ExecutionError("the checker overran.", "Return within the seconds that are given.")
    return answers


def _plugin_files(checker: Component) -> list[Path]:
    """The file given to ``--plugin`` that defines the checker, if any. It cannot be imported."""
    known = registry()
    sources = {entry.origin.distribution for entry in known.entries if entry.component is checker}
    return [path for path in known.files if str(path) in sources]


def serve() -> None:
    """The checker's side: read the task, and write each answer as soon as it is found."""
    folder = Path(sys.argv[1])
    _end_with_parent(folder.parent)
    with (folder / "checker").open("rb") as file:
        plugin_files, limits, deadline = pickle.load(file)
        faulthandler.dump_traceback_later(_seconds_until(deadline) + _ORPHAN_SECONDS, exit=True)
        limit_overrides.set(limits)
        for path in plugin_files:
            registry().load_file(path)
        checker = pickle.load(file).create()
    with (folder.parent / "task").open("rb") as file:
        task = pickle.load(file)
    loss_of = lru_cache(1)(task.loss)  # many checkers repeat their best string
    with (folder / "answers").open("a") as answers:
        for given in checker.answers(task, _SHARE_FOR_SOLVING * _seconds_until(deadline)):
            answer = _plain(given)
            try:
                loss = loss_of(answer.bits)
            except InputError:  # the judge says what is wrong with it
                loss = math.inf
            print(json.dumps([loss, answer]), file=answers, flush=True)


def _end_with_parent(folder: Path) -> None:
    """Remove the check's files and end, as soon as the parent is gone.

    A parent that is killed cannot stop its checkers, and a closed terminal's signal misses them.
    """
    pipe = os.dup(0)
    with Path(os.devnull).open() as empty:  # a solver that reads its input must not wait for ever
        os.dup2(empty.fileno(), 0)

    def watch() -> None:
        os.read(pipe, 1)
        shutil.rmtree(folder, ignore_errors=True)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _seconds_until(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0), _LONGEST_SECONDS)


def _plain(answer: object) -> Answer:
    """The answer in the types that JSON can hold."""
    if not isinstance(answer, Answer) or not isinstance(answer.bits, str | None):
        raise TypeError("a checker must yield Answer objects, whose bits are a str or None")
    bound = None if answer.bound is None else float(answer.bound)
    if bound is not None and not math.isfinite(bound):
        bound = None
    return Answer(answer.bits, bool(answer.proven), bound, str(answer.by))
