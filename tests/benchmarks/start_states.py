"""The work until the optimum is first measured: python -m tests.benchmarks.start_states FIGURE

Each start state is simulated once. The method ``amplified`` then runs many times on its sorted
probabilities, with Grover's formula in place of a device. The last table checks that against real
solves.
"""

import math
import sys
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import stats

import qaa_framework as qaa
from qaa_builtin.methods import AmplifiedMethod
from qaa_framework._problem import search_space
from qaa_framework.backends import Device
from qaa_framework.circuits import gate_count
from qaa_framework.output import COLORS, figure
from qaa_framework.plugin import Finding, Search, start_state
from qaa_framework.simulation import string_probabilities
from tests.benchmarks.timing import print_table

# For each family: its title, sizes, instance seeds, and the searches of each instance.
FAMILIES = {
    "labs": ("LABS", range(10, 25), [0], 150),
    "sk": ("SK spin glass", range(10, 23, 2), range(1000, 1008), 15),
    "qubo": ("Dense QUBO", range(10, 23, 2), range(1000, 1008), 15),
}
UNIFORM, RAMP, AMPLIFIED = "uniform start", "ramp alone", "amplified ramp"
TUNED, TUNED_AMPLIFIED = "labs-ramp alone", "amplified labs-ramp"
FIRST_UNTUNED_SIZE = 16
MEASURES = ("Oracle calls", "Two-qubit gates")


class Found(BaseException):
    """The optimum was measured."""


class SortedState:
    """A start state's strings, best first, with the running sum of their probabilities."""

    def __init__(self, problem, start):
        blocks = [qaa.Block((qubit,), 0) for qubit in range(problem.qubits)]
        state = string_probabilities(problem, start or qaa.Plan(0, 0, 0, blocks=blocks))
        order = state.costs.argsort()
        self.costs, self.sums = (
            state.costs[order],
            np.append(0, state.probabilities[order].cumsum()),
        )
        self.problem, self.start = problem, start
        self.optima = self.better_than(self.costs[0] + 2 * problem.oracle.resolution + 1e-9)
        self.p_optimum = self.sums[self.optima]

    def better_than(self, cost):
        return np.searchsorted(self.costs, cost - self.problem.oracle.resolution)


class FormulaSearch(Search):
    """Answers each round by Grover's formula, with the strings better than the best marked."""

    device, shots, will_confirm, most_iterations = Device("", "ideal", ""), 1, False, 10**9

    def __init__(self, state, seed):
        self.state, self.problem, self.start = state, state.problem, state.start or "uniform"
        self.rng, self.best = np.random.default_rng(seed), None
        self.calls = self.iterations = self.rounds = 0

    def guess(self, count):
        return self.measure(qaa.Plan(0, 0, 0))

    def measure(self, plan, shots=None):
        state = self.state
        self.calls += plan.oracle_calls + 1
        self.iterations += plan.iterations
        self.rounds += 1
        weight = min(state.sums[state.better_than(self.best[1]) if self.best else -1], 1)
        chance = math.sin((2 * plan.iterations + 1) * math.asin(weight**0.5)) ** 2
        if is_hit := self.rng.random() < chance:
            place = np.searchsorted(state.sums, self.rng.uniform(0, weight), "right") - 1
            if place < state.optima:
                raise Found
            self.best = str(place), state.costs[place]
        self.last_counts = {"": 1}
        return Finding(dict([self.best] * is_hit), int(is_hit))

    def rounding(self, unit):
        with suppress(qaa.InputError):
            return search_space(self.problem).in_units(unit)[0]

    def in_units(self, bits, unit):
        self.calls += 1
        return self.rounding(unit).nearest(self.best[1])


def amplified_work(state, searches):
    """The mean calls and gates, and the share of searches whose own rule stopped them too soon."""
    method, work, restarted = AmplifiedMethod(), [], 0
    plan = replace(method.longest(FormulaSearch(state, 0)), target=state.costs[0])
    none, one = (gate_count(state.problem, replace(plan, iterations=k))[0] for k in (0, 1))
    for seed in range(searches):
        search = FormulaSearch(state, [seed, state.problem.qubits, int(state.costs[0] % 1 * 1e6)])
        with suppress(Found):
            method.solve(search)
            restarted += 1
            while True:
                method.solve(search)
        work.append((search.calls, search.rounds * none + search.iterations * (one - none)))
    return (*np.mean(work, axis=0), restarted / searches)


def sampling_work(state):
    each = state.start.iterations + 1, gate_count(state.problem, state.start).two_qubit_gates
    return (*np.divide(each, state.p_optimum), 0.0)


def measure(problem, searches):
    """The work of each method. The ramps have the depths that their methods choose."""

    def state(start):
        return SortedState(problem, start_state(problem, start))

    work = {
        UNIFORM: amplified_work(state("uniform"), searches),
        RAMP: sampling_work(state(f"ramp:{min(problem.qubits, 16)}")),
        AMPLIFIED: amplified_work(state(f"ramp:{min(problem.qubits, 12)}"), searches),
    }
    if problem.name == "labs":
        tuned = state("labs-ramp")
        work |= {TUNED: sampling_work(tuned), TUNED_AMPLIFIED: amplified_work(tuned, searches)}
    return work


def growth(sizes, work):
    """The b in work = a b^N, with its 95% interval, by least squares on the logarithms."""
    fit = stats.linregress(sizes, np.log(work))
    margin = stats.t.ppf(0.975, len(sizes) - 2) * fit.stderr
    return "{:.2f} ({:.2f} to {:.2f})".format(*np.exp(fit.slope + np.array([0, -margin, margin])))


def report(family, column):
    title, sizes, seeds, searches = FAMILIES[family]
    points, rows = defaultdict(list), []
    for size in sizes:
        for seed in seeds:
            problem = qaa.make_problem(family, qubits=size, instance_seed=seed)
            for name, work in measure(problem, searches).items():
                points[name].append((size, *work))
    for (name, each), color, marker in zip(points.items(), COLORS, "os^vD", strict=False):
        size, *work, restarted = np.array(each).T
        typical = [[stats.gmean(values[size == n]) for n in sizes] for values in work]
        for axes, values in zip(column, typical, strict=True):
            axes.semilogy(sizes, values, color=color, marker=marker, markersize=3, label=name)
        is_untuned = size >= FIRST_UNTUNED_SIZE
        row = [name, *(growth(size, values) for values in work)]
        row += [growth(size[is_untuned], work[0][is_untuned]), f"{restarted.mean():.1%}"]
        rows.append(row + [f"{values[sizes.index(22)]:,.0f}" for values in typical])
    header = ["", "Growth of calls", "Growth of gates", f"Calls from N = {FIRST_UNTUNED_SIZE}"]
    print_table(title, [*header, "Stopped too soon", "Calls at 22", "Gates at 22"], rows)
    column[0].set_title(title)
    column[1].set(xlabel="Variables, N", xticks=sizes[:: 4 // sizes.step])


def check_against_real_solves(size=12, solves=100):
    rows = []
    for family, (title, _, seeds, _) in FAMILIES.items():
        problem = qaa.make_problem(family, qubits=size, instance_seed=seeds[0])
        expected = measure(problem, 3 * solves)
        for name, method in ((UNIFORM, "threshold"), (AMPLIFIED, "amplified")):
            settings = {"method": method, "stop_at": problem.optimum(), "check": False}
            totals = [qaa.solve(problem, seed=seed, **settings).total for seed in range(solves)]
            real = np.array([(each.oracle_calls, each.two_qubit_gates) for each in totals])
            ratios = real / expected[name][:2]
            cells = [f"{each.mean():.2f} +/- {stats.sem(each):.2f}" for each in ratios.T]
            rows.append([title, f"--method {method}", *cells])
    print_table(f"Real solves over the formula, at N = {size}", ["", "", *MEASURES], rows)


def main(path):
    with figure(path, size=(7.5, 5.2)) as drawing:
        panels = drawing.subplots(2, len(FAMILIES), sharex="col", sharey="row")
        for family, column in zip(FAMILIES, panels.T, strict=True):
            report(family, column)
        for axes, label in zip(panels[:, 0], MEASURES, strict=True):
            axes.set_ylabel(label)
        legend = panels[0, 0].get_legend_handles_labels()
        drawing.legend(*legend, loc="outside lower center", ncols=3)
    check_against_real_solves()


if __name__ == "__main__":
    main(sys.argv[1])
