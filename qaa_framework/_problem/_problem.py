"""`Problem`: a cost over bit strings, with the user's labels, sense and constraints."""

import weakref
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from qaa_framework._model import (
    Constraint,
    Domain,
    Oracle,
    Spectrum,
    Substitution,
    Terms,
    add_penalties,
    infeasible_error,
)
from qaa_framework._problem._integer_program import new_labels
from qaa_framework._problem._reduction import Reduction
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import (
    Bits,
    Floats,
    FrozenMapping,
    InputError,
    cached_per_object,
    count_text,
    explains_wrong_types,
    format_number,
    from_indices,
    refuse_if_out_of_memory,
    short_list,
    to_array,
    to_strings,
    whole_number,
)
from qaa_framework.output import Table, Tabulated

Sense = Literal["min", "max"]
# A subclass's costs are checked on at most 2^12 strings. This is a judgement, which trades the
# chance of finding a fault against the delay before every run.
_PROBE_BITS = 12
_FEASIBLE_OVERRIDE_WARNING = (
    "The problem's own feasible() is not consulted, since no circuit could follow it. To rule "
    "strings out, give the problem constraints."
)
_NO_DECODING = FrozenMapping[Hashable, Terms]()


@explains_wrong_types
@dataclass(frozen=True, eq=False)
class Problem(Tabulated):
    """A cost function, given as an `Oracle`, with the user's labels, sense and constraints.

    Costs, the spectrum and circuits all follow from the oracle. A subclass may override `evaluate`
    or `spectrum` with a faster way to the same answer; a different answer is refused.

    `variables` are the user's labels, in bit-string order. `description` says how the input was
    understood. `spin_of_one` is set for a spin model: the spin, +1 or -1, that a bit 1 stands for.
    `warnings` are doubts about that reading; every result repeats them.

    Only strings that meet all `bit_constraints` are answers. `Model` fills in that field and three
    others. `decoding` gives each of the user's variables as terms in the bits, unless they are
    simply the bits, and `presolve` says which were removed or encoded. `presolved_for` is set if
    presolve relied on the sense, which then cannot be changed. In a problem made by
    `with_penalties`, `unpenalised` is the original problem, and `with_fixed_bits` sets
    `fixed_bits`. Whichever of these made the problem, `reduction` is the way back.
    """

    name: str
    oracle: Oracle
    _: KW_ONLY
    variables: Sequence[Hashable] = field(default=(), repr=False)
    sense: Sense = "min"
    description: str = ""
    default_strategy: str | None = None
    spin_of_one: Literal[1, -1] | None = None
    bit_constraints: Sequence[Constraint] = field(default=(), repr=False)
    decoding: Mapping[Hashable, Terms] = field(default=_NO_DECODING, repr=False)
    presolve: Sequence[str] = field(default=(), repr=False)
    unpenalised: "Problem | None" = field(default=None, repr=False)
    warnings: Sequence[str] = field(default=(), repr=False)
    presolved_for: Sense | None = field(default=None, repr=False)
    fixed_bits: "Reduction[Problem] | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        labels = tuple(self.variables) or tuple(f"x{index}" for index in range(self.qubits))
        if len(labels) != self.qubits or len(set(labels)) != self.qubits:
            raise InputError(
                f"There are {len(set(labels))} distinct labels for {self.qubits} variables.",
                "Give each variable one label of its own.",
            )
        if self.sense not in ("min", "max"):
            raise InputError(f"The sense cannot be {self.sense!r}.", "Use 'min' or 'max'.")
        if self.unpenalised and self.unpenalised.sense != self.sense:
            raise InputError(
                "The penalties were built for the other sense.",
                "Change the sense first, and then call with_penalties().",
            )
        if self.presolved_for not in (None, self.sense):
            raise InputError(
                "Presolve has dropped assignments that only the other sense could want.",
                "Give the sense to load() or Model.set_objective(), so that presolve knows it.",
            )
        decoding = {label: FrozenMapping(terms) for label, terms in self.decoding.items()}
        object.__setattr__(self, "decoding", FrozenMapping(decoding))
        object.__setattr__(self, "presolve", tuple(self.presolve))
        own = (_FEASIBLE_OVERRIDE_WARNING,) * (type(self).feasible is not Problem.feasible)
        object.__setattr__(self, "warnings", tuple(dict.fromkeys((*self.warnings, *own))))
        object.__setattr__(self, "variables", labels)
        object.__setattr__(self, "bit_constraints", tuple(self.bit_constraints))

    @property
    def qubits(self) -> int:
        return self.oracle.qubits

    @property
    def sense_sign(self) -> int:
        """1 when minimising and -1 when maximising, so a lower ``sense_sign * cost`` is better."""
        return 1 if self.sense == "min" else -1

    @property
    @cached_per_object
    def search_domain(self) -> Domain:
        """The strings that are searched, and which of them are feasible."""
        return Domain.of(self.qubits, self.bit_constraints)

    @property
    @cached_per_object
    def reduction(self) -> "Reduction[Problem]":
        """The way back to the problem that this one was made from, or to the user's variables."""
        if self.fixed_bits:
            return self.fixed_bits
        if source := self.unpenalised:
            breaks = source.reduction.breaks_constraint
            held = "0" * source.qubits
            return Reduction(source, range(source.qubits), held, breaks_constraint=breaks)
        spin = self.spin_of_one
        own: dict[Hashable, Terms] = {
            label: {(): -spin, (index,): 2 * spin} if spin else {(index,): 1}
            for index, label in enumerate(self.variables)
        }
        return Reduction(decoding=self.decoding or own)

    @property
    def original(self) -> "Problem":
        """The user's own problem, with no penalties or fixed bits. Strings are judged by it."""
        source = self.reduction.source
        return source.original if source else self

    def restore(self, bits: str) -> str:
        """A string as one of the `original` problem: with its fixed bits, and with no slack bits.

        Args:
            bits: A string of this problem.

        Returns:
            A string of `original`.

        Examples:
            >>> qaa.make_problem("linear", qubits=4).with_fixed_bits("1100", [0, 3]).restore("01")
            '0101'
        """
        return to_strings(original_bits(self, to_array([bits], self.qubits)))[0]

    @property
    def is_linear(self) -> bool:
        """Whether the cost is linear and there are no constraints.

        Inverting every bit then reflects a cost about the mean, so a level and its `mirror` have
        equally many strings. They have equal weights only because the start state is uniform.
        """
        return self.oracle.is_linear and self.search_domain.is_unconstrained

    @property
    def is_settled(self) -> bool:
        """Whether presolve gave every variable its value. The one bit is then a placeholder."""
        decoding = self.original.decoding
        return bool(decoding) and not any(key for terms in decoding.values() for key in terms)

    def evaluate(self, bits: Bits) -> Floats:
        """The cost of each row of an array of zeros and ones."""
        return self.oracle.evaluate(bits)

    def costs(self, strings: Iterable[str]) -> Floats:
        """The cost of each bit string, such as ``["011", "100"]``."""
        return _verified_costs(self, to_array(strings, self.qubits))

    def assignment(self, bits: str) -> dict[Hashable, float]:
        """A bit string as the user's variables and their values: bits, spins or integers."""
        return self.reduction.assignment(to_array([bits], self.qubits)[0])

    def feasible(self, strings: Iterable[str]) -> NDArray[np.bool_]:
        """Whether each bit string meets every constraint, those turned into penalties too.

        Args:
            strings: Bit strings, with the first variable on the left.

        Returns:
            One truth value for each.

        Examples:
            >>> at_most_one = Constraint({(0,): 1, (1,): 1}, upper=1)
            >>> Problem("pair", Oracle(2), bit_constraints=[at_most_one]).feasible(["01", "11"])
            array([ True, False])
        """
        bits = original_bits(self, to_array(strings, self.qubits))
        return self.original.search_domain.is_feasible(bits)

    def with_fixed_bits(self, bits: str, free: Sequence[int]) -> "Problem":
        """The sub-problem on a few free bits, with all the others held as they are in a string.

        Its costs are those of the whole strings. A constraint that the free bits cannot meet asks
        instead for the nearest sum that they can give, and no string is then `feasible`.

        Args:
            bits: A string of this problem.
            free: The indices of the bits that may vary. They become the bits 0, 1, ... in turn.

        Returns:
            A new problem, whose `restore` and `assignment` give whole answers.

        Raises:
            InputError: The string does not fit, or `free` does not list distinct bits.

        Examples:
            >>> whole = qaa.make_problem("linear", weights=[3, -2, 5])
            >>> whole.with_fixed_bits("100", [1, 2]).costs(["00", "10"])
            array([3., 1.])
        """
        kept = tuple(whole_number("The index of a free bit", index, 0) for index in free)
        if not kept or len(set(kept)) < len(kept) or max(kept) >= self.qubits:
            raise InputError(
                f"The free bits cannot be [{short_list(kept)}].",
                f"List one or more different indices, from 0 to {self.qubits - 1}.",
            )
        if not isinstance(bits, str):
            to_array([bits], self.qubits)
        left = _substitution(self).apply(bits, kept)
        breaks = left.breaks_constraint or self.reduction.breaks_constraint
        return Problem(
            self.name,
            left.oracle,
            variables=[self.variables[index] for index in kept],
            sense=self.sense,
            bit_constraints=left.constraints,
            fixed_bits=Reduction(self, kept, bits, breaks_constraint=breaks),
        )

    def with_penalties(self) -> "Problem":
        """The usual unconstrained form, to compare with: each constraint becomes a penalty.

        Its weight exceeds the objective's whole range, so the optimum stays. Slack bits follow the
        problem's own. `costs` and the spectrum then include the penalties, while results still
        give the objective alone, and say what is feasible.

        Returns:
            A new problem, or this one if it has no constraints.

        Raises:
            InputError: The penalties are so large that rounding would hide the objective.

        Examples:
            >>> at_most_one = Constraint({(0,): 1, (1,): 1}, upper=1)
            >>> oracle = Oracle(2, {(0,): -2, (1,): -3})
            >>> pair = Problem("pair", oracle, bit_constraints=[at_most_one])
            >>> pair.with_penalties().costs(["01", "11"])
            array([-3.,  1.])
        """
        if self.search_domain.is_unconstrained:
            return self
        oracle, penalty_factor = add_penalties(self.oracle, self.search_domain, self.sense_sign)
        slack_bits = oracle.qubits - self.qubits
        note = (
            f"Constraints are penalties of weight {format_number(penalty_factor)}; "
            f"slack bits: {slack_bits}."
        )
        return Problem(
            self.name,
            oracle,
            variables=[
                *self.variables,
                *new_labels("slack.bit", range(slack_bits), set(self.variables)),
            ],
            sense=self.sense,
            description=self.description,
            default_strategy=self.default_strategy,
            presolve=[*self.presolve, note],
            unpenalised=self,
            warnings=self.warnings,
        )

    @refuse_if_out_of_memory("counting the costs")
    def spectrum(self) -> Spectrum:
        """Every level, computed on first use. Raises `LimitError` when that is too much work."""
        return search_space(self).counted_spectrum()

    def optimum(self) -> float:
        """The best feasible cost. Unless the problem `is_linear`, this takes the spectrum."""
        if self.unpenalised:  # the same cost, and an infeasible problem says so
            return self.unpenalised.optimum()
        if self.reduction.breaks_constraint:
            raise infeasible_error("its fixed bits break a constraint")
        if self.is_linear:
            weights = self.oracle.weights
            chosen = self.sense_sign * weights < 0
            return float(_verified_costs(self, chosen[None].astype(np.uint8))[0])
        return float(self.spectrum().costs[0 if self.sense == "min" else -1])

    def level(self, cost: float) -> tuple[float, int]:
        """The level at `cost` and its number of strings; a cost that no string has is refused."""
        return search_space(self).level(cost)

    def mirror(self, cost: float) -> float | None:
        """The cost of the inverse strings of a linear problem; None for any other problem."""
        return 2 * self.oracle.mean - cost if self.is_linear else None

    def tables(self) -> list[Table]:
        goal = "minimise" if self.sense == "min" else "maximise"
        rows = [("Cost", f"{self.name} on {self.qubits} qubits; {goal}")]
        if self.description:
            rows.append(("Read as", self.description))
        rows += [("Presolve", note) for note in self.presolve]
        if groups := self.search_domain.groups:
            choices = short_list([f"{ones} of {len(qubits)}" for qubits, ones in groups])
            rows.append(
                ("Start state", f"exactly {choices}: {count_text(self.search_domain.size)} strings")
            )
        if flagged := self.search_domain.conditions:
            rows.append(("Flagged", short_list([each.name or "unnamed" for each in flagged])))
        rows.append(("Bit order", short_list(self.variables)))
        return [Table("Problem", None, rows)]

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "qubits": self.qubits,
            "sense": self.sense,
            "variables": [_json_label(label) for label in self.variables],
            "description": self.description,
            "constraints": "penalty"
            if self.unpenalised
            else "exact"
            if self.bit_constraints
            else None,
            "presolve": list(self.presolve),
        }

    def _new_space(self) -> SearchSpace:
        if type(self).spectrum is Problem.spectrum:
            return SearchSpace(self.oracle, self.search_domain)
        weak = weakref.proxy(self)  # or the space would keep its problem alive
        return SearchSpace(self.oracle, self.search_domain, lambda: weak.spectrum())


def original_bits(problem: Problem, bits: Bits) -> Bits:
    """Rows of a problem's bits, as rows of the bits of `Problem.original`."""
    while source := problem.reduction.source:
        bits = problem.reduction.lift(bits)
        problem = source
    return bits


def original_costs(problem: Problem, bits: Bits) -> Floats:
    """The user's own cost of each row of a problem's bits, with no penalty."""
    return _verified_costs(problem.original, original_bits(problem, bits))


@cached_per_object
def _substitution(problem: Problem) -> Substitution:
    return Substitution(problem.oracle, problem.search_domain)


@cached_per_object
def search_space(problem: Problem) -> SearchSpace:
    """The object that counts and samples the problem's levels. It is cached with the problem."""
    return checked_problem(problem)._new_space()


def checked_problem(problem: Problem) -> Problem:
    """Return the problem, after checking its type and that its costs are its oracle's.

    Circuits compute the oracle, so a subclass that overrides `evaluate` or `costs` is compared with
    the oracle on a sample of strings.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"Expected a Problem, not {type(problem).__name__}.",
            "Read a file or a Python model with load(), or build one with make_problem().",
        )
    if not all(isinstance(each, Constraint) for each in problem.bit_constraints):
        raise InputError(
            f"The problem '{problem.name}' has bit_constraints that are not Constraint objects.",
            "Write them as such, or build the problem with a Model.",
        )
    kind, qubits = type(problem), problem.qubits
    if kind.evaluate is not Problem.evaluate or kind.costs is not Problem.costs:
        probes = from_indices(np.arange(2 ** min(qubits, _PROBE_BITS)), min(qubits, _PROBE_BITS))
        if qubits > _PROBE_BITS:
            # Sample every density of ones. The strings that are measured are checked later.
            uniform = np.random.default_rng(0).random((len(probes), qubits))
            probes = (uniform < np.linspace(0, 1, len(probes))[:, None]).astype(np.uint8)
        _verified_costs(problem, probes, problem.costs(to_strings(probes)))
    return problem


def _verified_costs(problem: Problem, bits: Bits, subclass_costs: Floats | None = None) -> Floats:
    """The oracle's costs, after checking that a subclass's own `evaluate` gives the same."""
    costs = problem.oracle.evaluate(bits)
    if subclass_costs is None:
        if type(problem).evaluate is Problem.evaluate:
            return costs
        subclass_costs = problem.evaluate(bits)
    tolerance = len(problem.oracle.terms) * np.finfo(float).eps * problem.oracle.magnitude
    wrong = np.flatnonzero(~(abs(subclass_costs - costs) <= problem.oracle.resolution + tolerance))
    if len(wrong):
        raise InputError(
            f"The problem '{problem.name}' says that {to_strings(bits[wrong[:1]])[0]} costs "
            f"{subclass_costs[wrong[0]]:.14g}, but its oracle gives {costs[wrong[0]]:.14g}.",
            "Circuits and predictions follow the oracle, so put the whole cost in its terms.",
        )
    return costs


def _json_label(label: Hashable) -> Any:
    if isinstance(label, tuple):
        return [_json_label(part) for part in label]
    return int(label) if isinstance(label, int | np.integer) else str(label)
