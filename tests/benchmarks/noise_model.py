"""`p_noisy` beside the emulated Forte and Fez, and beside a model in which any error is fatal.

The model's constants were fitted to the set ``fit`` alone. The set ``test`` has other families,
sizes and seeds. Emulation takes minutes, so its results are kept in the file that is named:

    python -m tests.benchmarks.noise_model runs.jsonl fit test
"""

import argparse
import itertools
import json
from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple

import networkx as nx
import numpy as np

from qaa_framework import Block, Constraint, Oracle, Plan, Problem, make_plan, make_problem, run
from qaa_framework.plugin import PlanRequest
from qaa_framework.theory import independent_parts, probability_under_noise
from tests.benchmarks import timing


def spins(qubits, couplings):
    """The sum of value x (1 - 2 x_i) (1 - 2 x_j), less a constant."""
    terms = dict.fromkeys(((qubit,) for qubit in range(qubits)), 0.0)
    for (i, j), value in couplings.items():
        terms[i, j] = 4.0 * value
        terms[i,] -= 2.0 * value
        terms[j,] -= 2.0 * value
    return Oracle(qubits, terms)


def instance(family, qubits, seed):
    rng, every = np.random.default_rng(seed), range(qubits)
    singles, pairs = [(qubit,) for qubit in every], list(itertools.combinations(every, 2))

    def integers(keys):
        return Oracle(qubits, {key: int(rng.integers(-100, 101)) for key in keys})

    def some(keys, count):
        return [keys[index] for index in rng.choice(len(keys), count, replace=False)]

    constraints = []
    if family == "dense":
        cost = integers(singles + pairs)
    elif family == "3-regular":
        edges = nx.random_regular_graph(3, qubits, seed).edges
        cost = spins(qubits, {tuple(sorted(edge)): 1 for edge in edges})
    elif family == "SK":
        cost = spins(qubits, {pair: rng.normal() for pair in pairs})
    elif family == "chain":
        cost = integers(singles + list(itertools.pairwise(every)))
    elif family == "linear":
        cost = integers(singles)
    elif family == "cubic":
        cost = integers(singles + some(list(itertools.combinations(every, 3)), qubits))
    elif family == "quartic":
        cost = integers(pairs + some(list(itertools.combinations(every, 4)), 2 * qubits))
    elif family == "independent set":
        cost = Oracle(qubits, dict.fromkeys(singles, -1) | dict.fromkeys(some(pairs, qubits), 2))
    elif family == "groups":
        cost = integers(singles + some(pairs, 2 * qubits))
        constraints = [
            Constraint(dict.fromkeys(singles[at : at + 3], 1), 1, 1) for at in every[::3]
        ]
    else:
        return make_problem(family, qubits=qubits)
    return Problem(family, cost, bit_constraints=constraints)


class Case(NamedTuple):
    backend: str
    family: str
    qubits: int
    seed: int
    layers: int
    block: int | None = 1
    strategy: str = "ramp"
    noise_scale: float = 1

    def plan(self):
        problem = instance(self.family, self.qubits, self.seed)
        settings = {"iterations": self.layers, "diffusion_block": self.block}
        return problem, make_plan(
            problem, strategy=self.strategy, target=problem.optimum(), **settings
        )


def cases(name):
    """A greater `noise_scale` gives few qubits the errors of many, at a fraction of the cost."""
    if name == "fit":
        for family, qubits in (("dense", 6), ("dense", 8), ("3-regular", 8)):
            for layers, scale in itertools.product((1, 2, 4, 8), (1, 4, 12)):
                yield Case("ionq", family, qubits, layers, layers, noise_scale=scale)
            yield from (Case("ibm", family, qubits, layers, layers) for layers in (2, 4, 8))
        for layers, block, scale in itertools.product((2, 6), (2, 3), (2, 8)):
            for strategy in ("ramp", "matched"):
                yield Case("ionq", "dense", 6, layers, layers, block, strategy, scale)
        yield Case("ibm", "dense", 6, 2, 2, 2, noise_scale=2)
        yield from (Case("ionq", each, 10, 2, 2, noise_scale=8) for each in ("dense", "3-regular"))
        for layers, scale in itertools.product((2, 4), (2, 6)):
            yield Case("ionq", "dense", 6, layers, layers, 1, "matched", scale)
        return
    sizes = {"SK": 7, "chain": 8, "cubic": 7, "independent set": 7, "groups": 6, "dense": 7}
    for family, qubits in sizes.items():
        for layers, scale in ((2, 1), (3, 10), (12, 2)):
            yield Case("ionq", family, qubits, 100 + layers, layers, noise_scale=scale)
        yield Case("ibm", family, qubits, 103, 3, noise_scale=6)
    yield from (Case("ibm", "SK", 7, 100 + layers, layers) for layers in (2, 12))
    for (family, qubits), (layers, scale) in itertools.product(
        (("cubic", 8), ("quartic", 7)), ((2, 1), (2, 5), (4, 2))
    ):
        yield Case("ionq", family, qubits, 200 + layers, layers, noise_scale=scale)
    yield Case("ibm", "dense", 9, 100, 2, noise_scale=3)
    yield Case("ionq", "SK", 10, 100, 2, noise_scale=8)
    yield Case("ionq", "SK", 6, 100, 4, 2, noise_scale=2)
    yield Case("ionq", "linear", 8, 100, 3, 4, "matched", 3)
    yield Case("ionq", "chain", 6, 100, 3, 2, "matched", 3)
    yield Case("ionq", "marked", 6, 100, 3, 3, "grover", 2)
    yield Case("ionq", "portfolio", 5, 100, 2, None, "matched")
    for backend in ("ionq", "ibm"):
        yield Case(backend, "marked", 5, 100, 4, None, "grover")
        yield Case(backend, "SK", 6, 100, 4, None, "matched")


def emulate(case):
    problem, plan = case.plan()
    options = {} if case.noise_scale == 1 else {"noise_scale": case.noise_scale}
    result = run(problem, plan=plan, backend=case.backend, options=options, shots=10**6, seed=1)
    found = result.to_dict()
    return {
        "case": case,
        "measured": result.measured.p_target,
        "p_target": result.prediction.p_target,
        "p_uniform": result.prediction.p_uniform,
        **{key: found["circuit"][key] for key in ("estimated_success", "two_qubit_gates")},
    }


def emulated(wanted, path):
    """The result of each case, from the file if it is there."""
    rows = map(json.loads, path.read_text().splitlines() if path.exists() else [])
    known = {Case(*row["case"]): row for row in rows}
    for case in wanted:
        if case not in known:
            known[case] = emulate(case)
            with path.open("a") as file:
                print(json.dumps(known[case]), file=file)
        yield case, known[case]


def ratios(case, row):
    """Measured over modelled: if any error is fatal, and by `p_noisy`."""
    problem = instance(case.family, case.qubits, case.seed)
    groups = PlanRequest(problem, diffusion_block=case.block).groups() if case.block else []
    plan = Plan(1, 1, 1, blocks=[Block(group, 1) for group in groups])
    p_random = row["p_uniform"] * problem.search_domain.size / 2**problem.qubits
    model = partial(probability_under_noise, row["p_target"], p_random, row["estimated_success"])
    return [row["measured"] / model(parts) for parts in (1, independent_parts(problem, plan))]


def summary(found):
    return f"{np.median(found):.2f} ({min(found):.2f} to {max(found):.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="a file that keeps the emulators' results")
    parser.add_argument("sets", nargs="+", choices=["fit", "test"])
    given = parser.parse_args()
    for name in given.sets:
        groups = defaultdict(list)
        for case, row in emulated(cases(name), given.results):
            noise = "S below 0.2" if row["estimated_success"] < 0.2 else "S of 0.2 or more"
            if case.strategy == "ramp":
                labels = f"Ramps, {case.backend}, {noise}", f"Ramps, {case.family}", "Ramps"
            else:
                labels = ("Blocks tuned on the answer" if case.block else "Full diffusion",)
            for label in labels:
                groups[label].append(ratios(case, row))
        rows = [
            (label, len(found), *map(summary, np.transpose(found)))
            for label, found in sorted(groups.items())
        ]
        header = "Plans", "Runs", "Any error is fatal", "p_noisy"
        timing.print_table(f"Measured over modelled, set {name}: median (range)", header, rows)


if __name__ == "__main__":
    main()
