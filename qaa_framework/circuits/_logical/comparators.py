"""Comparator circuits, which compute into flag qubits whether a polynomial is within bounds.

The polynomial has whole coefficients. It is decided either by a Toffoli gate for each case, or by
adding it up in a register in the Fourier basis. The caller uses the flags and then uncomputes them.
"""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from qaa_framework._model import Condition, Oracle
from qaa_framework._support import InputError, cached_per_object
from qaa_framework.circuits._gates import Gate
from qaa_framework.circuits._logical.operations import (
    Operation,
    conjugate,
    flip_where,
    inverse,
    marked_string_phases,
    on_each,
    two_qubit_gates,
)
from qaa_framework.circuits._logical.signed_cost_phase import (
    SignedCostPhase,
    TermOrder,
    best_term_order,
)

# The tuning values below are judgements: no measurement is recorded for them.

# The cases can double with each variable, so past this number only the register is tried.
_MAX_VARIABLES_BY_CASES = 6
# The two-qubit gates that one more qubit is worth, when two comparators are compared.
_GATES_PER_QUBIT = 6


class ConditionCircuit(NamedTuple):
    """Operations that compute whether a string passes some conditions.

    After `compute`, the `flags` are all 0 if it passes, and never all 0 if it fails. `width` is the
    first wire that the operations do not use.
    """

    compute: list[Operation]
    flags: tuple[int, ...]
    width: int

    def then(self, other: "ConditionCircuit") -> "ConditionCircuit":
        """The circuit for both sets of conditions. `other` must use later work wires."""
        return ConditionCircuit(self.compute + other.compute, self.flags + other.flags, other.width)

    def as_one_flag(self) -> "ConditionCircuit":
        """The same test with at most one flag, which is the OR of the present ones."""
        if len(self.flags) <= 1:
            return self
        gather = flip_where(dict.fromkeys(self.flags, 0), self.width) + on_each("x", [self.width])
        return ConditionCircuit(self.compute + gather, (self.width,), self.width + 1)


def feasibility_circuit(
    conditions: tuple[Condition, ...], first: int, arbitrary_zz: bool
) -> ConditionCircuit:
    """Test all the conditions, each by its cheaper comparator, with work wires from `first`."""
    check = ConditionCircuit([], (), first)
    for condition in conditions:
        term_order = best_term_order(condition.form, arbitrary_zz, register_size(condition))
        by_register = compare_in_register(condition, check.width, term_order, term_order.basis)
        circuits = [*_compare_by_cases(condition, check.width), by_register]
        check = check.then(
            min(circuits, key=lambda circuit: _equivalent_gates(circuit, arbitrary_zz))
        )
    return check


def _equivalent_gates(check: ConditionCircuit, arbitrary_zz: bool) -> int:
    """A comparator's size in two-qubit gates, with its qubits converted to gates.

    Each flag adds the three CX of the Toffoli gate that combines it with the others.
    """
    gates = sum(two_qubit_gates(step, arbitrary_zz) for step in check.compute)
    return gates + 3 * len(check.flags) + _GATES_PER_QUBIT * check.width


def _compare_by_cases(condition: Condition, flag: int) -> Iterator[ConditionCircuit]:
    """One Toffoli for each partial assignment that fails, or for each that passes."""
    terms = condition.form.terms
    largest_first = sorted(terms, key=lambda key: -abs(terms[key]))
    variables = list(dict.fromkeys(variable for key in largest_first for variable in key))
    if len(variables) > _MAX_VARIABLES_BY_CASES:
        return
    cases = list(_cases(condition, variables, {}))
    for outcome in (False, True):
        flips = [op for bits, passes in cases if passes == outcome for op in flip_where(bits, flag)]
        yield ConditionCircuit(flips + on_each("x", [flag] * outcome), (flag,), flag + 1)


def _cases(
    condition: Condition, variables: list[int], bits: Mapping[int, int]
) -> Iterator[tuple[Mapping[int, int], bool]]:
    """Yield disjoint partial assignments that decide the condition, and whether each passes.

    Variables are fixed one after another, until the least and greatest possible sums agree on the
    outcome.
    """
    remaining = {k: v for k, v in condition.form.terms.items() if all(bits.get(i, 1) for i in k)}
    low = sum(v for key, v in remaining.items() if v < 0 or bits.keys() >= set(key))
    high = sum(v for key, v in remaining.items() if v > 0 or bits.keys() >= set(key))
    if high < condition.lower or low > condition.upper:
        yield bits, False
    elif condition.lower <= low and high <= condition.upper:
        yield bits, True
    else:
        for bit in (0, 1):
            yield from _cases(condition, variables, {**bits, variables[len(bits)]: bit})


@cached_per_object
def value_bounds(form: Oracle) -> tuple[int, int]:
    """A lower and an upper bound on a form with no constant, from its coefficients alone."""
    if form.magnitude * 2**form.degree > 2**53:
        raise InputError(
            "The coefficients have too many digits for a register to add them up exactly.",
            "Round them to fewer digits, or give the plan a larger unit.",
        )
    mean, values = form.ising_terms.get((), 0.0), form.terms.values()
    extent = math.fsum(abs(value) for key, value in form.ising_terms.items() if key)
    low = max(mean - extent, sum(value for value in values if value < 0))
    high = min(mean + extent, sum(value for value in values if value > 0))
    marked = [0.0, *form.patterns.values()]
    return math.ceil(low + min(marked)), math.floor(high + max(marked))


def _active_bounds(condition: Condition) -> list[tuple[int, bool]]:
    """The bounds that some string may violate, each as a number and a direction.

    True means that the value must be below the number, and False that it must be at least that.
    """
    low, high = value_bounds(condition.form)
    lower = [(min(condition.lower, high + 1), False)] * (condition.lower > low)
    return lower + [(max(condition.upper + 1, low), True)] * (condition.upper < high)


def _is_equality(condition: Condition) -> bool:
    return len(_active_bounds(condition)) == 2 and condition.lower == condition.upper


def register_size(condition: Condition) -> int:
    """The qubits that a condition's register needs so that no value can overflow."""
    low, high = value_bounds(condition.form)
    if _is_equality(condition):
        return max(high - condition.lower, condition.lower - low).bit_length()
    extent = max(
        (max(bound - 1 - low, high - bound, 0) for bound, _ in _active_bounds(condition)), default=0
    )
    return extent.bit_length() + 1


def compare_in_register(
    condition: Condition, first: int, term_order: TermOrder, basis: tuple[Gate, ...]
) -> ConditionCircuit:
    """Add up the form in a Fourier-basis register, subtract a bound, and read the sign bit.

    The register starts at wire `first`, and its k-th qubit turns by 2 pi value / 2^(k+1). An
    equality needs no Fourier transform, because any value but 0 turns one of the qubits by exactly
    pi. `basis` is the term order's change of basis, or empty if the variables are in that basis
    already.

    For example, x0 + 2 x1 + 3 x2 <= 3 means that the sum is below 4. The sum less 4 lies from -4 to
    2, which three qubits hold in two's complement. The sign bit is 1 exactly where the condition
    holds, and an X gate makes it the flag.
    """
    form, active = condition.form, _active_bounds(condition)
    if not active:
        return ConditionCircuit([], (), first)
    register = range(first, first + register_size(condition))
    turns = {wire: math.ldexp(math.pi, -place) for place, wire in enumerate(register)}

    def add(number: float) -> list[Operation]:
        return [
            Gate("rz", (wire,), math.pi * math.fmod(math.ldexp(number, -place), 2))
            for place, wire in enumerate(register)
        ]

    # 1. Add the terms, the marked strings and the constant, and subtract the first bound.
    compute = on_each("h", register)
    compute += conjugate(
        basis, [SignedCostPhase(term_order, w, turn, is_dyadic=True) for w, turn in turns.items()]
    )
    for place, wire in enumerate(register):
        remainders = {bits: value % 2 ** (place + 1) for bits, value in form.patterns.items()}
        compute += marked_string_phases(Oracle(form.qubits, {}, remainders), turns[wire], {wire: 1})
    compute += add(form.ising_terms.get((), 0.0)) + add(-active[0][0])
    if _is_equality(condition):
        return ConditionCircuit(compute + on_each("h", register), tuple(register), register.stop)
    # 2. With two bounds, copy out the sign for the first, and shift the sum to the second.
    read, sign, copies = (
        _inverse_fourier(register),
        register[-1],
        [register.stop] * (len(active) - 1),
    )
    for copy in copies:
        compute += [
            *read,
            Gate("cx", (sign, copy)),
            *inverse(read),
            *add(active[0][0] - active[1][0]),
        ]
    # 3. Read the sign for the last bound, and invert it if a negative sum passes.
    compute += read + on_each("x", [sign] * active[-1][1])
    return ConditionCircuit(compute, (*copies, sign), register.stop + len(copies))


def _inverse_fourier(register: range) -> list[Operation]:
    """The inverse quantum Fourier transform, lowest bit first.

    It leaves phases on the bits that it has finished, which cancel when it is uncomputed.
    """
    gates: list[Operation] = []
    for wire in register:
        halves = {
            lower: math.ldexp(math.pi, lower - wire - 1) for lower in register if lower < wire
        }
        gates += [Gate("rzz", (lower, wire), half) for lower, half in halves.items()]
        gates += [Gate("rz", (wire,), -math.fsum(halves.values())), Gate("h", (wire,))]
    return gates
