"""Makes the paper's small figures and tables: histogram, collective states, f and resonance."""

import math

import numpy as np

from qaa_builtin.paper.experiment._design import Design
from qaa_builtin.paper.reproduce._exhibit import Exhibit
from qaa_framework import PI, make_problem, simulation, theory
from qaa_framework.output import COLORS

_EXPERIMENT_SIZES = range(2, 6)
_GROVER_SIZES = (4, 6, 8, 10, 12)
_CHECKED_SIZE = 10


def histogram(exhibit: Exhibit) -> None:
    """The number of strings at each cost of w1."""
    problem = make_problem("linear", qubits=10)
    spectrum = problem.spectrum()
    mean = float(spectrum.weights @ spectrum.costs)
    exhibit.data(("cost", "strings"), zip(spectrum.costs, spectrum.counts, strict=True))
    with exhibit.figure(3.2) as drawing:
        axes = drawing.subplots()
        axes.plot(
            spectrum.costs, spectrum.counts, "o", color="black", ms=4, label="Collective state"
        )
        axes.axvline(mean, color=COLORS[1], label=f"Mean cost, {mean:g}")
        axes.set(xlabel="Cost, $C_i$", ylabel="Strings, $N_i$", title="w1, N = 10", ylim=(0, None))
        drawing.legend(loc="outside lower center", ncols=2)
    half = problem.oracle.weights.sum() / 2
    symmetric = np.array_equal(spectrum.counts, spectrum.counts[::-1])
    exhibit.claim(
        "A linear spectrum is symmetric about half the sum of the weights (w1, N=10)",
        f"mean {mean:g}, half the sum {half:g}, counts {'' if symmetric else 'not '}symmetric",
        "equal",
        symmetric and mean == half,
    )


def collective_states(exhibit: Exhibit) -> None:
    """The strings at each cost in experiments 1 and 2."""
    members: dict[tuple[int, int], list[str]] = {}
    for size in _EXPERIMENT_SIZES:
        strings = Design(1, size).strings()
        for bits, cost in zip(
            strings, make_problem("linear", qubits=size).costs(strings), strict=True
        ):
            members.setdefault((size, int(cost)), []).append(bits)
    # Kets, so that a spreadsheet does not take 011 for eleven.
    kets = {key: [f"|{bits}>" for bits in strings] for key, strings in sorted(members.items())}
    exhibit.data(
        ("qubits", "cost", "strings", "states"),
        ((*key, len(states), " ".join(states)) for key, states in kets.items()),
    )
    exhibit.table(
        "Collective states of experiments 1 and 2; weight 1 is the leftmost bit",
        ("Cost", *(f"N = {size}" for size in _EXPERIMENT_SIZES)),
        [
            (cost, *(" ".join(members.get((size, cost), ())) for size in _EXPERIMENT_SIZES))
            for cost in sorted({cost for _, cost in members})
        ],
    )


def f_metric(exhibit: Exhibit) -> None:
    """What a sweep looks like at the fidelities 1, 0.7 and 0."""
    design = Design(2, 2)
    thetas, uniform = design.grid(201), 2.0**-design.qubits
    perfect = design.theory(design.problem(), thetas)
    faded = uniform + 0.7 * (perfect - uniform)
    exhibit.data(
        ("state", "theta", "f_1", "f_0.7", "f_0"),
        (
            (f"|{bits}>", *row, uniform)
            for column, bits in enumerate(design.strings())
            for row in zip(thetas, perfect[:, column], faded[:, column], strict=True)
        ),
    )
    with exhibit.figure(4) as drawing:
        axes = drawing.subplots()
        for column, bits in enumerate(design.strings()):
            axes.plot(
                thetas, perfect[:, column], color=COLORS[column], label=rf"$|{bits}\rangle$, f = 1"
            )
            axes.plot(thetas, faded[:, column], "--", color=COLORS[column], linewidth=1)
        axes.plot([], [], "--", color="0.4", linewidth=1, label="f = 0.7")
        axes.axhline(uniform, color="black", linestyle="-.", linewidth=1, label="f = 0")
        axes.set_xticks([0, PI, 2 * PI], ["0", r"$\pi$", r"$2\pi$"])
        axes.set(xlabel=r"$\theta$", ylabel="Probability", ylim=(0, None))
        axes.set_title("Experiment 2, N = 2, in theory\n" r"(oracle assumed: $P(W p_s \pi / N')$)")
        drawing.legend(loc="outside lower center", ncols=3)


def grover_resonance(exhibit: Exhibit) -> None:
    """The peak of Grover's search against the oracle's phase, by formula and by simulation."""
    from scipy.optimize import brentq

    phis = np.linspace(0, 2 * PI, 2001)
    curves = {size: theory.grover_peak_probability(size, phis, PI) for size in _GROVER_SIZES}
    exhibit.data(
        ("phi", *(f"N={size}" for size in curves)), zip(phis, *curves.values(), strict=True)
    )
    with exhibit.figure(3.2) as drawing:
        axes = drawing.subplots()
        for size, heights in curves.items():
            axes.plot(phis, heights, label=f"N = {size}")
        axes.set_xticks(
            [0, PI / 2, PI, 1.5 * PI, 2 * PI], ["0", r"$\pi/2$", r"$\pi$", r"$3\pi/2$", r"$2\pi$"]
        )
        axes.set(xlabel=r"Oracle phase, $\phi$", ylabel=r"$P_{\max}$", ylim=(0, 1.03))
        axes.set_title(
            "Grover search for one string\n" r"at $\theta = \pi$, by the large-N formula"
        )
        axes.legend()
    problem = make_problem("marked", qubits=_CHECKED_SIZE)

    def simulated(phi: float) -> float:
        return simulation.peak(problem, 1, phi, PI).probability

    formula = curves[_CHECKED_SIZE]
    miss = max(abs(simulated(phis[at]) - formula[at]) for at in range(800, 1201, 20))
    exhibit.claim(
        f"The formula for P_max follows Grover's peak (N={_CHECKED_SIZE})",
        f"within {miss:.4f} of simulation",
        "within 0.01",
        miss < 0.01,
    )
    width = 2 * (PI - brentq(lambda phi: simulated(phi) - 0.5, PI - 1, PI))
    corrected = theory.grover_resonance_width(_CHECKED_SIZE)
    printed = 2 * math.acos(2 / math.sqrt(2**_CHECKED_SIZE - 4))
    exhibit.claim(
        f"The resonance is 2 acos(2/sqrt(2^N - 4)) wide: {printed:.3f} at N={_CHECKED_SIZE}",
        f"{width:.3f} by simulation; 4 asin(...) is {corrected:.3f}",
        "within 2%",
        math.isclose(width, printed, rel_tol=0.02),
    )
