"""Variable elimination against plain NumPy rows, and its growth with width and with variables.

Give problem files to compare on those alone.
"""

import argparse
import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from qaa_framework import load
from qaa_framework._problem import search_space
from qaa_framework._spectra.elimination import VariableElimination
from qaa_framework.parallel import workers
from tests.benchmarks.timing import duration, machine, peak_megabytes, print_table, timed
from tests.core.spectra.problems import band, random_graph

RIVAL_MEGABYTES = 1500


def numpy_rows(terms, order):
    """The same method in the same order, with an array of counts for each state of the frontier."""
    frontier, rows, left = [], {0: (0, np.ones(1, np.int64))}, dict(terms)
    for variable in order:
        own = {key: left.pop(key) for key in list(left) if variable in key}
        known = len(frontier)
        frontier += {variable}.union(*own).difference(frontier)
        masks = np.arange(2 ** len(frontier))
        shifts = np.zeros_like(masks)
        for key, value in own.items():
            needed = sum(1 << frontier.index(each) for each in key)
            shifts += value * (masks & needed == needed)
        bit, shifts, new = 1 << frontier.index(variable), shifts.tolist(), {}
        for number, zero in enumerate(masks[masks & bit == 0].tolist()):
            (low, counts), (other, more) = rows[zero % 2**known], rows[(zero | bit) % 2**known]
            low, other = low + shifts[zero], other + shifts[zero | bit]
            start = min(low, other)
            row = np.zeros(max(low + len(counts), other + len(more)) - start, np.int64)
            row[low - start : low - start + len(counts)] = counts
            row[other - start : other - start + len(more)] += more
            new[number] = start, row
        frontier.remove(variable)
        rows = new
    return rows[0][1][rows[0][1] > 0]


def schedule_of(problem):
    lattice = search_space(problem).lattice
    return VariableElimination.plan(
        problem.oracle, problem.search_domain, lattice, math.inf
    ).schedule


def afresh(problem):
    return lambda: replace(problem).spectrum()


def against_numpy(name, problem, clock):
    """Our side also finds its order, the first time; the rival is given it."""
    with workers(1):
        first = timed(afresh(problem), clock=clock)
        memory = peak_megabytes(afresh(problem))
    schedule, spectrum = schedule_of(problem), first.result
    row = [name, schedule.profile.width, 2 ** len(schedule.fixed), duration(first.seconds)]
    row += [f"{memory:,.0f} MB", duration(timed(afresh(problem)).seconds)]
    if schedule.fixed or schedule.megabytes > RIVAL_MEGABYTES or problem.qubits > 62:
        return *row, "Not run", "", ""

    def rival():
        return numpy_rows(search_space(problem).lattice.terms, schedule.order)

    theirs = timed(rival, clock=clock)
    assert theirs.result.tolist() == spectrum.counts.tolist()
    ratio = theirs.seconds / first.seconds
    return *row, duration(theirs.seconds), f"{peak_megabytes(rival):,.0f} MB", f"{ratio:.1f}x"


def growth(qubits, reach, clock):
    problem, rng = band(qubits, reach), np.random.default_rng(0)
    space = search_space(problem)
    counted = timed(space.spectrum, clock=clock)
    spectrum, memory = counted.result, peak_megabytes(afresh(problem))
    assert sum(spectrum.counts) == 2**qubits
    shots = timed(
        lambda: space.draw(rng.choice(len(spectrum), 1000, p=spectrum.weights), rng), clock=clock
    )
    best = timed(lambda: space.draw(np.zeros(1, int), rng), repeats=2, clock=clock)
    assert problem.evaluate(best.result) == spectrum.costs[0]
    schedule = schedule_of(problem)
    return (
        qubits,
        schedule.profile.width,
        f"{len(spectrum):,}",
        f"{duration(counted.seconds)} ({duration(schedule.seconds)})",
        f"{memory:,.0f} MB ({schedule.megabytes:,.0f})",
        duration(shots.seconds),
        duration(best.seconds),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", help="problems with whole or decimal coefficients")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, on a busy machine")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    print(machine())
    space = search_space(random_graph(45, 100))  # loads every kernel
    space.draw(np.full(20_000, len(space.spectrum()) // 2), np.random.default_rng(0))
    space.draw(np.zeros(1, int), np.random.default_rng(0))

    problems = {Path(file).name: load(file) for file in arguments.files} or {
        f"50 variables, {edges} random couplings": random_graph(50, edges, seed=1)
        for edges in (100, 125)
    }
    header = "Problem", "Width", "Shards", "One core", "Memory", "All cores (wall)"
    rows = [against_numpy(name, problem, clock) for name, problem in problems.items()]
    print_table("Against NumPy rows", (*header, "NumPy rows", "Their memory", "Ratio"), rows)
    if arguments.files:
        return
    sizes = [(60, 3), (60, 6), (60, 9), (60, 12), (600, 3)]
    header = (
        "N",
        "Width",
        "Levels",
        "Time (estimate)",
        "Memory (estimate)",
        "1,000 draws",
        "One more",
    )
    with workers(1):
        print_table("Growth, on one core", header, [growth(*size, clock) for size in sizes])


if __name__ == "__main__":
    main()
