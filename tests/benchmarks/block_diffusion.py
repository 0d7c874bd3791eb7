"""What block diffusion trades: the optimum's probability against two-qubit depth, with noise.

Run: python -m tests.benchmarks.block_diffusion
"""

from qaa_framework import make_problem, run
from tests.benchmarks.timing import print_table

SHOTS = 10_000


def row(problem, block, iterations):
    result = run(
        problem,
        strategy="matched",
        diffusion_block=block,
        iterations=iterations,
        backend="ionq",
        shots=SHOTS,
        seed=1,
    )
    return (
        block,
        result.plan.iterations,
        result.circuit["two_qubit_gates"],
        result.circuit["two_qubit_depth"],
        f"{result.prediction.p_target:.3f}",
        f"{result.measured.p_target:.3f}",
    )


def main():
    header = "Block", "k", "Two-qubit gates", "Two-qubit depth", "P, noiseless", "P, emulated"
    for name in ("linear", "qubo"):
        problem = make_problem(name, qubits=8)
        rows = [row(problem, block, k) for k in (2, None) for block in (8, 4, 2, 1)]
        print_table(f"{name} on 8 qubits: two iterations, then as many as are best", header, rows)


if __name__ == "__main__":
    main()
