"""The ramp: gates until the optimum, emulated devices, tours, block sizes and unlike families.

Run: python -m tests.benchmarks.ramp [PART ...] [--figure FILE]
The ramp's constants were tuned on instance seeds below 100; these are others.
"""

import argparse
import itertools
import statistics
import time

import numpy as np

import qaa_framework as qaa
from qaa_framework.circuits import gate_count
from qaa_framework.output import COLORS, figure
from qaa_framework.simulation import string_probabilities
from tests.benchmarks.ramp_problems import regular_cut, tour
from tests.benchmarks.timing import machine, print_table
from tests.families import FAMILIES, dense_integer, sk_spin_glass

FIRST_SEED = 1000
DEVICES = {"ionq": "IonQ Forte, emulated", "ibm": "IBM Fez, emulated"}
# A fiftieth of what the default solve took before it had a ramp.
MOST_GATES = {
    "Dense": (dense_integer, 76_000),
    "SK": (sk_spin_glass, 70_000),
    "3-regular cut": (regular_cut, 19_800),
}
LEAST_GAIN = {"ionq": 20, "ibm": 8}
SHOTS = 4000


def instances(family, size, count, first_seed=FIRST_SEED):
    return [family(np.random.default_rng([first_seed + n, size]), size) for n in range(count)]


def verdict(is_met):
    return "met" if is_met else "MISSED"


def chances(problem, **settings):
    """The noiseless ramp's chance of an optimum, and a uniform guess's."""
    state = string_probabilities(problem, qaa.make_plan(problem, strategy="ramp", **settings))
    losses = np.where(state.is_feasible, problem.sense_sign * state.costs, np.inf)
    is_optimal = losses <= losses.min() + problem.oracle.resolution
    return state.probabilities[is_optimal].sum(), is_optimal.mean()


def gates(_):
    rows = []
    for name, (family, most) in MOST_GATES.items():
        runs = [qaa.solve(each, seed=n) for n, each in enumerate(instances(family, 22, 9))]
        optimal = sum(
            run.check.proven and not run.check.beats(run.problem, run.best) for run in runs
        )
        until = [run.found_at.two_qubit_gates for run in runs]
        median = statistics.median(until)
        in_all = statistics.median(run.total.two_qubit_gates for run in runs)
        figures = (f"{count:,}" for count in (median, max(until), in_all))
        rows.append((name, f"{optimal} of 9", *figures, f"{most:,}: {verdict(median <= most)}"))
    header = ("Family", "Optimal", "Until the optimum", "At worst", "With confirmation", "Target")
    print_table("Two-qubit gates of the default solve on 22 variables, medians", header, rows)


def emulated(problem, backend, seed):
    target = problem.optimum()  # only for the report: the plan is the same without it
    return qaa.run(problem, strategy="ramp", target=target, backend=backend, shots=SHOTS, seed=seed)


def devices(arguments):
    """The last size is the target's, so it has more instances."""
    counts, results, rows = {4: 3, 6: 3, 8: 3, 10: 7}, {}, []
    for backend, (size, count) in itertools.product(DEVICES, counts.items()):
        problems = instances(dense_integer, size, count)
        runs = results[backend, size] = [emulated(p, backend, n) for n, p in enumerate(problems)]
        gains = [run.measured.p_target / run.prediction.p_uniform for run in runs]
        gain, least = statistics.median(gains), LEAST_GAIN[backend]
        rows.append(
            (
                *(DEVICES[backend], size, count),
                statistics.median(run.plan.iterations for run in runs),
                statistics.median(run.circuit["two_qubit_gates"] for run in runs),
                f"{statistics.median(run.measured.p_target for run in runs):.3f}",
                f"{gain:.1f} ({min(gains):.1f} to {max(gains):.1f})",
                f"{least}: {verdict(gain >= least)}" if size == 10 else "",
            )
        )
    header = ("Device", "N", "Instances", "Layers", "Gates", "P", "Over a guess's", "Target")
    print_table(f"Ramps on dense QUBOs, {SHOTS:,} shots each; medians", header, rows)
    if arguments.figure:
        draw(arguments.figure, list(counts), results)


def draw(path, sizes, results):
    series = {
        "without noise": (lambda run: run.prediction.p_target, "s--", COLORS[4]),
        "measured": (lambda run: run.measured.p_target, "o-", COLORS[0]),
        "uniform guess": (lambda run: run.prediction.p_uniform, ":", "black"),
    }
    with figure(path, size=(7.0, 3.3)) as drawing:
        panels = drawing.subplots(1, 2, sharey=True)
        for axes, (backend, title) in zip(panels, DEVICES.items(), strict=True):
            for label, (read, style, color) in series.items():
                values = [[read(run) for run in results[backend, size]] for size in sizes]
                axes.plot(sizes, [*map(statistics.median, values)], style, color=color, label=label)
                if label == "measured":
                    low, high = ([*map(end, values)] for end in (min, max))
                    axes.fill_between(sizes, low, high, color=color, alpha=0.2, linewidth=0)
            axes.set(title=title, xlabel="Variables of the dense QUBO", xticks=sizes, yscale="log")
        panels[0].set_ylabel("Probability of the optimum")
        panels[0].legend(loc="lower left")


def solves(_):
    rows = []
    for backend, title in DEVICES.items():
        optimal, seconds = 0, []
        for seed, problem in enumerate(instances(dense_integer, 10, 10, FIRST_SEED + 100)):
            began = time.process_time()
            found = qaa.solve(problem, backend=backend, seed=seed)
            seconds.append(time.process_time() - began)
            optimal += found.best.cost == problem.optimum()
        is_met = optimal >= 9 and max(seconds) <= 90
        cells = f"{optimal} of 10", f"{found.total.shots:,}", f"{max(seconds):.0f}"
        rows.append((title, *cells, f"9 of 10, within 90 s: {verdict(is_met)}"))
    header = ("Device", "Optimal", "Shots", "Most CPU seconds", "Target")
    print_table("The default solve of dense QUBOs of 10 variables", header, rows)


def tours(_):
    found, guessed = np.array([chances(each, iterations=16) for each in instances(tour, 7, 15)]).T
    median = np.median(found)
    row = [f"{value:.2g}" for value in (median, found.min(), found.max(), np.median(guessed))]
    print_table(
        "The chance of a shortest tour of 7 cities, with 16 layers; 15 instances",
        ("Median", "Least", "Most", "Guess", "Target"),
        [(*row, f"0.03: {verdict(median >= 0.03)}")],
    )


def blocks(_):
    """Each size also gets the best slopes of a grid, chosen on other instances."""
    tuning, problems, rows = (
        instances(dense_integer, 12, 4, 0),
        instances(dense_integer, 12, 15),
        [],
    )

    def median_chance(problems, **settings):
        return statistics.median(chances(each, iterations=16, **settings)[0] for each in problems)

    grid = [
        {"ps_slope": ps, "theta_slope": theta}
        for ps, theta in itertools.product((0.9, 1.3, 1.8, 2.5, 3.5), (0.9, 1.3, 1.8, 2.5, 3.5, 5))
    ]
    for block in (1, 2, 3, 4, 6, 12):
        best = max(grid, key=lambda o: median_chance(tuning, diffusion_block=block, options=o))
        default, tuned = (
            median_chance(problems, diffusion_block=block, options=each) for each in ({}, best)
        )
        plan = qaa.make_plan(problems[0], strategy="ramp", iterations=16, diffusion_block=block)
        count = gate_count(problems[0], plan).two_qubit_gates
        slopes = "{ps_slope}, {theta_slope}".format_map(best)
        work = f"{count / max(default, tuned):,.0f}"
        rows.append((block, f"{default:.3f}", f"{tuned:.3f}", slopes, f"{count:,}", work))
    header = ("Block", "P", "P, tuned", "Its G, T", "Gates of a shot", "Gates for each optimum")
    print_table("Block sizes on dense QUBOs of 12 variables, 16 layers; medians", header, rows)


def families(_):
    """The last column sets the default solve beside the threshold method alone."""
    rows = []
    for name, family in FAMILIES.items():
        problems = instances(family, 14, 5)
        found, guessed = np.array([chances(each, iterations=16) for each in problems]).T
        with_ramp, without = (
            sum(
                qaa.solve(each, method=method, seed=n, check=False).total.two_qubit_gates
                for n, each in enumerate(problems)
            )
            for method in ("auto", "threshold")
        )
        rows.append((np.median(found / guessed), name, np.median(found), with_ramp / without))
    print_table(
        "Unlike families of 14 variables, 16 layers; medians of 5 instances",
        ("Family", "P", "Over a guess's", "Gates of auto over threshold's"),
        [
            (name, f"{p:.2g}", f"{gain:,.1f}", f"{ratio:.2f}")
            for gain, name, p, ratio in sorted(rows)
        ],
    )


PARTS = {part.__name__: part for part in (gates, devices, solves, tours, blocks, families)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}")
    parser.add_argument("--figure", help="where the part 'devices' saves its figure")
    arguments = parser.parse_args()
    print(machine())
    for name in arguments.parts or PARTS:
        PARTS[name](arguments)


if __name__ == "__main__":
    main()
