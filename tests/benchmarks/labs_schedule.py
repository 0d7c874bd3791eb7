"""Tunes the angles of the strategy labs-ramp: python -m tests.benchmarks.labs_schedule

It maximises the mean logarithm of the optimum's probability over small sizes. The gradient comes
from running the state vector backwards.
"""

import numba
import numpy as np
from scipy.optimize import minimize

from qaa_framework import make_problem
from tests import reference

SIZES = range(10, 16)
STEPS = 40
FIRST_GUESS = np.r_[0.35, np.linspace(0.75, 1, 9), 1.2, 1.4, 0.42, np.full(10, 0.29), 0.2]


@numba.njit
def diffuse(state, qubits, theta):
    """Diffuse each qubit alone."""
    factor = (1 - np.exp(1j * theta)) / 2
    for qubit in range(qubits):
        for low in range(len(state)):
            if not low >> qubit & 1:
                change = factor * (state[low] + state[low + (1 << qubit)])
                state[low] -= change
                state[low + (1 << qubit)] -= change


@numba.njit
def projector_sum(left, right, qubits):
    """The matrix element of the diffusion's generator, the sum over qubits of |+><+|."""
    total = 0j
    for qubit in range(qubits):
        for low in range(len(left)):
            if not low >> qubit & 1:
                high = low + (1 << qubit)
                total += np.conj(left[low] + left[high]) * (right[low] + right[high])
    return total / 2


def in_sigmas(qubits):
    costs = reference.all_costs(make_problem("labs", qubits=qubits))
    table = costs.reshape((2,) * qubits)
    return costs / np.mean([table.var(axis=axis).mean() for axis in range(qubits)]) ** 0.5


def loss_and_gradient(angles, qubits, costs):
    layers = angles.reshape(2, -1).T
    state = np.full(len(costs), len(costs) ** -0.5, complex)
    for ps, theta in layers:
        state *= np.exp(1j * ps * costs)
        diffuse(state, qubits, -theta)
    optimal = state * (costs == costs.min())
    chance, slopes = np.vdot(optimal, optimal).real, []
    for ps, theta in layers[::-1]:
        by_theta = 2 * projector_sum(optimal, state, qubits).imag
        for vector in (state, optimal):
            diffuse(vector, qubits, theta)
            vector *= np.exp(-1j * ps * costs)
        slopes.append((-2 * np.vdot(optimal, costs * state).imag, by_theta))
    return -np.log(chance), -np.array(slopes[::-1]).T.ravel() / chance


def main():
    problems = {qubits: in_sigmas(qubits) for qubits in SIZES}

    def mean_loss(angles):
        losses, gradients = zip(
            *(loss_and_gradient(angles, *each) for each in problems.items()), strict=True
        )
        return np.mean(losses), np.mean(gradients, axis=0)

    found = minimize(
        mean_loss, FIRST_GUESS, jac=True, method="L-BFGS-B", options={"maxiter": STEPS}
    )
    for name, angles in zip(("ps times sigma", "minus theta"), found.x.reshape(2, -1), strict=True):
        print(f"{name}: {angles.round(3).tolist()}")


if __name__ == "__main__":
    main()
