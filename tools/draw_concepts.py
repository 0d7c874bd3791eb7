"""Draws the picture on the manual's page of concepts: python tools/draw_concepts.py FILE"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import qaa_framework as qaa

QUBITS = 10

problem = qaa.make_problem("qubo", qubits=QUBITS, instance_seed=1)
plan = qaa.make_plan(problem, strategy="matched")
costs = problem.costs([format(index, f"0{QUBITS}b") for index in range(2**QUBITS)])
state = np.full(len(costs), len(costs) ** -0.5, complex)
history = [abs(state) ** 2]
for _ in range(2 * plan.iterations):
    state *= np.exp(1j * float(plan.ps) * costs)
    state -= (1 - np.exp(1j * float(plan.theta))) * state.mean()
    history.append(abs(state) ** 2)
curve = [each[costs == plan.target].sum() for each in history]

figure, (before, during, after) = plt.subplots(1, 3, figsize=(10, 3), layout="constrained")
arrow = {"arrowprops": {"arrowstyle": "->"}}
for axes, k in ((before, 0), (after, plan.iterations)):
    heights, *_ = axes.hist(costs, bins=40, weights=history[k])
    axes.annotate(
        "the target", (plan.target, heights[0]), (0.12, 0.6), "data", "axes fraction", **arrow
    )
    axes.set(xlabel="Cost", ylabel="Probability")
during.plot(curve, ".-")
during.annotate(
    "the peak",
    (plan.iterations, curve[plan.iterations]),
    (0.4, 0.5),
    "data",
    "axes fraction",
    **arrow,
)
during.set(xlabel="Iterations, k", ylabel="Probability of the target")
before.set_title("1. At the start, all strings are\nequally likely")
during.set_title("2. Each iteration moves\nprobability to the target")
after.set_title(f"3. The state is measured\nat the peak, k = {plan.iterations}")
for axes in (before, during, after):
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig(sys.argv[1], dpi=110)
