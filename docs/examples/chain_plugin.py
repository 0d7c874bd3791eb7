from qaa_framework import Oracle, Problem
from qaa_framework.plugin import Component, Option, hookimpl


def chain(qubits: int, penalty: float) -> Problem:
    terms = {(i,): -1.0 - i for i in range(qubits)}
    terms |= {(i, i + 1, i + 2): penalty for i in range(qubits - 2)}
    return Problem("chain", Oracle(qubits, terms), description="Take items, but no three in a row.")


@hookimpl
def qaa_problems() -> list[Component]:
    options = [
        Option("qubits", int, 6, "Items in the chain."),
        Option("penalty", float, 8.0, "The cost of three in a row."),
    ]
    return [Component("chain", "A cubic cost on a line.", chain, options=options)]
