"""A state vector with matrices of its own, sharing nothing with the product or any SDK."""

import numpy as np

ONE = np.eye(2)
X = np.array([[0, 1], [1, 0]])
Y = np.array([[0, -1j], [1j, 0]])
Z = np.diag([1, -1])


def rotation(generator, radians):
    return np.cos(radians / 2) * np.eye(len(generator)) - 1j * np.sin(radians / 2) * generator


def controlled(matrix):
    return np.kron(np.diag([1, 0]), ONE) + np.kron(np.diag([0, 1]), matrix)


def probabilities(gates, measured):
    """Run (matrix, qubits) pairs, in which the first qubit is the matrix's leftmost factor.

    Returns a probability for each string, whose character i is qubit ``measured[i]``.
    """
    gates = list(gates)
    order = list(dict.fromkeys([*measured, *(qubit for _, qubits in gates for qubit in qubits)]))
    state = np.zeros((2,) * len(order), dtype=complex)
    state.flat[0] = 1
    for matrix, qubits in gates:
        first = [order.index(qubit) for qubit in qubits]
        axes = first + [axis for axis in range(len(order)) if axis not in first]
        acted = matrix @ state.transpose(axes).reshape(len(matrix), -1)
        state = acted.reshape(state.shape).transpose(np.argsort(axes))
    values = (abs(state) ** 2).reshape(2 ** len(measured), -1).sum(axis=1)
    return {f"{index:0{len(measured)}b}": value for index, value in enumerate(values.tolist())}
