"""A strategy for tests, as the source of a plugin file."""

import csv

PROBE = """
import os, time
from qaa_framework import Block, Plan
from qaa_framework.plugin import Component, Option, Strategy, hookimpl

asked = []

class Probe(Strategy):
    def __init__(self, tuning, fail_at, exit_at, pause):
        self.tuning, self.fail_at, self.exit_at, self.pause = tuning, fail_at, exit_at, pause

    def plan(self, request):
        asked.append((request.problem.qubits, request.seed, request.target))
        time.sleep(self.pause)
        if request.problem.qubits == self.fail_at:
            raise RuntimeError("Two\\nlines.")
        if request.seed == self.exit_at:
            os._exit(1)
        blocks = [Block(group, 2.5) for group in request.groups() if request.diffusion_block]
        return Plan(
            0.01, 2.5, 3, target=request.target, blocks=tuple(blocks), knowledge="measurements",
            tuning_calls=self.tuning,
        )

@hookimpl
def qaa_strategies():
    defaults = {"tuning": 0, "fail_at": -1, "exit_at": -1, "pause": 0.0}
    options = [Option(name, type(value), value, name) for name, value in defaults.items()]
    return [Component("probe", "Fixed angles.", Probe, options=options)]
"""


def read_rows(folder, name="results.csv"):
    with (folder / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
