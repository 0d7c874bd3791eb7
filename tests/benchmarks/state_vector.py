"""The state vector of block diffusion, beside QOKit's C simulator and a pass over memory.

QOKit pins its own Qiskit, so install it apart and name that environment's interpreter:

    python -m venv qokit && qokit/bin/pip install qokit==0.1.4
    python -m tests.benchmarks.state_vector --qokit qokit/bin/python
"""

import argparse
import itertools
import os
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from qaa_framework import Block, Constraint, Oracle, Plan, Problem
from qaa_framework.parallel import workers
from qaa_framework.simulation import block_seconds, string_probabilities
from qaa_framework.simulation._blocks.indexing import StringIndex
from qaa_framework.simulation._blocks.tiled import TiledState
from tests.benchmarks import timing

# QOKit's wheel does not put its C library where its loader looks, and it would then fall back to
# Python. Its top-level module is skipped, since that imports Qiskit and more, which takes long.
# Its phase is exp(-i gamma C / 2), and its mixer exp(-i beta X).
QOKIT = """
import importlib.util, sys, time
import numpy as np
sys.modules["qokit"] = importlib.util.module_from_spec(importlib.util.find_spec("qokit"))
from qokit.fur.c.csim import libpath
libpath.libpath = importlib.util.find_spec("simulator").origin
from qokit.fur.c.qaoa_simulator import QAOAFURXSimulatorC
given = np.load(sys.argv[1])
simulator = QAOAFURXSimulatorC(int(given["qubits"]), costs=given["costs"])
state, seconds = simulator.default_sv0, []
for ps, theta in given["layers"]:
    start = time.process_time()
    simulator._apply_qaoa(state, [-2 * ps], [-theta / 2])
    seconds.append(time.process_time() - start)
np.savez(sys.argv[1], seconds=seconds, probabilities=state.real**2 + state.imag**2)
"""


def random_cost(qubits, seed, *, degree=2, is_integer=False):
    rng = np.random.default_rng(seed)
    keys = [key for n in range(degree) for key in itertools.combinations(range(qubits), n + 1)]
    values = rng.integers(-100, 101, len(keys)) if is_integer else rng.normal(size=len(keys))
    return Oracle(qubits, dict(zip(keys, values.tolist(), strict=True)))


def ramp(problem, layers, size=1):
    times = (np.arange(layers) + 0.5) / layers
    blocks = [
        Block(tuple(range(at, min(at + size, problem.qubits))), tuple(-1.3 * (1 - times)))
        for at in range(0, problem.qubits, size)
    ]
    return Plan(tuple(3 * times / problem.oracle.std), 0, layers, blocks=blocks)


def by_qokit(python, qubits, costs, layers):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "exchange.npz")
        np.savez(path, qubits=qubits, costs=costs, layers=layers)
        one_core = os.environ | {"OMP_NUM_THREADS": "1"}
        subprocess.run([python, "-c", QOKIT, path], check=True, env=one_core)
        with np.load(path) as found:
            return float(np.median(found["seconds"])), found["probabilities"]


def one_layer(qubits, seed, python):
    """The median CPU time of a layer on one core. Neither side's table of costs is timed."""
    cpu = partial(timing.timed, clock=time.process_time)
    for kind in ("integer", "real"):
        problem = Problem(kind, random_cost(qubits, seed, is_integer=kind == "integer"))
        plan, work = ramp(problem, 7), f"One layer on {qubits} qubits, {kind} costs"
        costs = StringIndex(problem.search_domain, plan.groups(qubits)).values(problem.oracle)
        state = TiledState([2] * qubits)
        with workers(1):
            each = [cpu(partial(state.iterate, costs, *layer)).seconds for layer in plan.layers()]
        ours = float(np.median(each))
        if python:
            layers = [(ps, thetas[0]) for ps, thetas in plan.layers()]
            theirs, probabilities = by_qokit(python, qubits, costs, layers)
            assert abs(state.measure() - probabilities).sum() < 1e-11
            yield timing.comparison(work, ours, "QOKit's C simulator", theirs, 5)
    vector = np.ones(2**qubits, complex)
    sweep = cpu(lambda: np.negative(vector.view(float), out=vector.view(float)), repeats=7)
    yield timing.comparison(work, ours, "One NumPy pass over the vector", sweep.seconds)


def whole_runs(sizes, layers, seed, others):
    """Everything from the coefficients to 1,000 shots, with Numba loaded."""
    runs = [(f"{n} qubits", Problem("", random_cost(n, seed)), 1) for n in sizes]
    if others:
        rows = [Constraint({(7 * i + j,): 1 for j in range(7)}, 1, 1) for i in range(7)]
        runs += [
            *((f"22 qubits, blocks of {n}", Problem("", random_cost(22, seed)), n) for n in (2, 4)),
            ("22 qubits, degree 4", Problem("", random_cost(22, seed, degree=4)), 1),
            ("7 groups of 1 in 7", Problem("", random_cost(49, seed), bit_constraints=rows), 7),
        ]
    while runs:
        name, problem, size = runs.pop(0)  # a problem keeps its vectors for as long as it lives
        plan, wall, cpu = ramp(problem, layers, size), time.perf_counter(), time.process_time()
        found = string_probabilities(problem, plan)
        found.draw(1000, np.random.default_rng(seed))
        seconds = time.process_time() - cpu, time.perf_counter() - wall
        assert abs(found.probabilities.sum() - 1) <= found.error_bound
        del found
        yield name, *map(timing.duration, (*seconds, block_seconds(problem, plan)))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--qokit", metavar="PYTHON", help="an interpreter that has QOKit")
    parser.add_argument("--qubits", type=int, default=22, help="for the single layer")
    parser.add_argument("--sizes", type=int, nargs="*", default=[16, 20, 22, 24], help="whole runs")
    parser.add_argument("--layers", type=int, default=16, help="of a whole run")
    parser.add_argument("--only-sizes", action="store_true", help="no blocks, groups or degree 4")
    parser.add_argument("--seed", type=int, default=100)
    given = parser.parse_args()
    for size in (2,) if given.only_sizes else (2, 3):  # compiles
        TiledState([size] + [2] * 16).iterate(np.zeros(size * 2**16), 1.0, [1.0] * 17)
    rows = one_layer(given.qubits, given.seed, given.qokit)
    timing.print_table(timing.machine(), timing.COMPARISON, rows)
    rows = whole_runs(given.sizes, given.layers, given.seed, not given.only_sizes)
    timing.print_table(f"{given.layers} layers", ("Problem", "CPU", "Wall", "Estimate"), rows)


if __name__ == "__main__":
    main()
