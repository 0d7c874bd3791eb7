"""Runs a classical solver in a process of its own.

The solvers are compiled libraries. Apart from us, one that crashes, ignores its time limit or
prints cannot lose a result or spoil the JSON on standard output, and Ctrl-C stops it at once.
"""

import importlib
import json
import os
import pickle
import subprocess
import sys

from qaa_framework._classical.answer import Answer, Task

# Time for the process to start and import its libraries on a busy machine. It is a judgement.
_GRACE_SECONDS = 15
# It starts each line that holds an answer, since a library may print lines of its own.
_MARK = "answer: "


def run_solver(module: str, task: Task, seconds: float) -> tuple[Answer | None, str | None]:
    """The last of the ``answers(task, seconds)`` of a module, and the reason if it then failed."""
    timeout = seconds + _GRACE_SECONDS
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            input=pickle.dumps((module, task, seconds)),
            capture_output=True,
            timeout=timeout,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        output, errors = done.stdout, done.stderr.decode(errors="replace").strip().splitlines()
        failure = [f"exit code {done.returncode}", *errors][-1] if done.returncode else None
    except subprocess.TimeoutExpired as expired:
        output, failure = expired.stdout or b"", f"it was stopped after {timeout:g} s"
    *whole_lines, _ = output.decode(errors="replace").split("\n")
    lines = [line.removeprefix(_MARK) for line in whole_lines if line.startswith(_MARK)]
    return Answer(*json.loads(lines[-1])) if lines else None, failure


def serve() -> None:
    """The solver's side: read the task, and print each answer as soon as it is found."""
    module, task, seconds = pickle.load(sys.stdin.buffer)
    for answer in importlib.import_module(module).answers(task, seconds):
        print(f"\n{_MARK}{json.dumps(answer)}", flush=True)
