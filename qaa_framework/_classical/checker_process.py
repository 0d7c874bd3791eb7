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
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from qaa_framework._support import Component, ExecutionError, limit_overrides, registry
from qaa_framework.checkers import Answer, Task

# Answers are read this often. More often takes time from the checkers, and less adds a delay.
POLL_SECONDS = 0.02
# A checker is told of this share of the time that is left. With more, a solver that answers only at
# its end, and a little late, is stopped before it has answered.
_SHARE_FOR_SOLVING = 0.85
# Of the answers that came since the last look, only the latest so many are read. With many more, a
# checker that floods us would keep the judge busy past the deadline.
_ANSWERS_AT_ONCE = 16
# A process whose parent was killed ends itself this long after the deadline. With less, it could do
# so while a slow parent still waits, which would be reported as a crash.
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
                    stdin=subprocess.DEVNULL,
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
        """The answers that came since the last call. This never waits."""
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
        return [Answer(*json.loads(line)) for line in lines[-_ANSWERS_AT_ONCE:]]

    def kill(self) -> None:
        if self._process is None:
            return
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # it has ended already
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()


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
    with (folder / "checker").open("rb") as file:
        plugin_files, limits, deadline = pickle.load(file)
        faulthandler.dump_traceback_later(_seconds_until(deadline) + _ORPHAN_SECONDS, exit=True)
        limit_overrides.set(limits)
        for path in plugin_files:
            registry().load_file(path)
        checker = pickle.load(file).create()
    with (folder.parent / "task").open("rb") as file:
        task = pickle.load(file)
    with (folder / "answers").open("a") as answers:
        for answer in checker.answers(task, _SHARE_FOR_SOLVING * _seconds_until(deadline)):
            print(_as_json(answer), file=answers, flush=True)


def _seconds_until(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 0), _LONGEST_SECONDS)


def _as_json(answer: object) -> str:
    if not isinstance(answer, Answer) or not isinstance(answer.bits, str | None):
        raise TypeError("a checker must yield Answer objects, whose bits are a str or None")
    bound = None if answer.bound is None else float(answer.bound)
    if bound is not None and not math.isfinite(bound):
        bound = None
    return json.dumps(Answer(answer.bits, bool(answer.proven), bound, str(answer.by)))
