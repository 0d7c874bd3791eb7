"""Two layers of a ramp on fake_fez, beside Qiskit's level 3: python -m tests.benchmarks.routing"""

import argparse
import itertools
import time

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime.fake_provider import FakeFez

from qaa_framework import Oracle, Problem
from qaa_framework.circuits import compile_plans, oracle_circuit
from qaa_framework.circuits._transpile.translation import size_of
from tests.benchmarks.timing import machine, print_table, timed
from tests.core.circuits.devices import Bench, layers, line, regular_graph

# The router was tuned on seeds below this.
FIRST_SEED = 2000
CASES = "3-regular:10 3-regular:40 3-regular:100 grid:36 dense:10 dense:20"


def edges(family, nodes, seed):
    random, pairs = np.random.default_rng(seed), list(itertools.combinations(range(nodes), 2))
    if family in ("sparse", "half", "dense"):  # a mean degree of 4, half of all pairs, and all
        count = {"sparse": 2 * nodes, "half": len(pairs) // 2, "dense": len(pairs)}[family]
        return [pairs[index] for index in random.choice(len(pairs), count, replace=False)]
    if family == "tree":
        return [(int(random.integers(node)), node) for node in range(1, nodes)]
    if family == "grid":
        side = round(nodes**0.5)
        return [(a, b) for a, b in pairs if b - a == side or (b - a == 1 and b % side)]
    return {"3-regular": lambda: regular_graph(nodes, seed), "chain": lambda: line(nodes)}[family]()


def cut(pairs, nodes):
    terms = dict.fromkeys(pairs, -2.0)
    for node in itertools.chain(*pairs):
        terms[node,] = terms.get((node,), 0) + 1
    return Problem("cut", Oracle(nodes, terms), sense="max")


def textbook(problem, plan):
    """The layers as RZZ and RX gates, with the terms in rounds that can run side by side."""
    circuit = QuantumCircuit(problem.qubits)
    circuit.h(circuit.qubits)
    for ps, thetas in plan.layers():
        circuit.compose(oracle_circuit(problem, ps), inplace=True)
        circuit.rx(-thetas[0], circuit.qubits)
    circuit.measure_all()
    return circuit


def swap_network(problem, plan):
    """The usual choice for dense problems: on a line, odd and even neighbours swap in turn."""
    nodes, terms = problem.qubits, problem.oracle.ising_terms
    circuit, order = QuantumCircuit(nodes), list(range(nodes))
    circuit.h(circuit.qubits)
    for layer, (ps, thetas) in enumerate(plan.layers()):
        for turn in range(nodes)[:: -1 if layer % 2 else 1]:
            for a in range(turn % 2, nodes - 1, 2):
                circuit.rzz(-2 * ps * terms.get(tuple(sorted(order[a : a + 2])), 0), a, a + 1)
                if 0 < turn < nodes - 1:
                    circuit.cx([a, a + 1, a], [a + 1, a, a + 1])  # Qiskit would elide a swap gate
                    order[a], order[a + 1] = order[a + 1], order[a]
        circuit.rx(-thetas[0], circuit.qubits)
    circuit.measure_all()
    return circuit


def compare(family, nodes, seed, backend, qiskit_seeds):
    """Our figures, then the least of each among Qiskit's circuits, and then our CPU time."""
    problem, plan = cut(edges(family, nodes, seed), nodes), layers(nodes, 2)
    ours = timed(lambda: compile_plans(problem, [plan], backend), clock=time.process_time)
    builders = [textbook, swap_network] if family in ("half", "dense") else [textbook]
    options = {"target": backend.device.target, "optimization_level": 3}
    theirs = [
        size_of(transpile(build(problem, plan), seed_transpiler=each, **options), backend.device)
        for build in builders
        for each in range(qiskit_seeds)
    ]
    figures = [
        (size.two_qubit_gates, size.two_qubit_depth, size.depth, size.loss)
        for size in (size_of(ours.result.circuit, backend.device), *theirs)
    ]
    return figures[0], np.min(figures[1:], axis=0), ours.seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES.split(), help="such as 3-regular:100")
    parser.add_argument("--instances", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--qiskit-seeds", type=int, default=3)
    arguments, backend, rows = parser.parse_args(), Bench(target=FakeFez().target), []
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.instances)
    for family, nodes in (case.split(":") for case in arguments.cases):
        found = [compare(family, int(nodes), s, backend, arguments.qiskit_seeds) for s in seeds]
        ours, theirs, seconds = map(np.array, zip(*found, strict=True))
        medians = zip(np.median(ours, axis=0), np.median(theirs, axis=0), strict=True)
        cells = [f"{a:,.4g} / {b:,.4g}" if a % 1 else f"{a:,.0f} / {b:,.0f}" for a, b in medians]
        ratios = ours / theirs
        worst = f"{ratios[:, 0].max():.2f}, {ratios[:, 1].max():.2f}, {ratios[:, 2].max():.2f}"
        rows.append([f"{family}, {nodes}", *cells, worst, f"{max(seconds):.2g} s"])
        if (family, nodes) == ("3-regular", "100"):
            is_met = (ratios[:, :2] <= (0.75, 1)).all() and max(seconds) <= 30
            print(
                f"Target of 0.75 of the gates, no deeper, in 30 s: {'met' if is_met else 'MISSED'}"
            )
    header = ["Graph", "Two-qubit gates", "Their depth", "Whole depth", "-ln(success)"]
    title = f"Medians, ours / Qiskit's; {machine()}"
    print_table(title, [*header, "Worst three ratios", "Longest CPU time"], rows)


if __name__ == "__main__":
    main()
