"""`Model`: builds a `Problem` over bits from the user's variables, objective and constraints."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, get_args

from qaa_framework._model import (
    Polynomial,
    Rational,
    collect_terms,
    shortest_decimal,
    to_rational,
)
from qaa_framework._problem._binary_encoding import encode_in_bits
from qaa_framework._problem._integer_program import (
    IntegerProgram,
    ProgramRow,
    Variable,
    VariableKind,
)
from qaa_framework._problem._problem import Problem, Sense
from qaa_framework._problem._requested_sense import REQUESTED_SENSE, with_requested_sense
from qaa_framework._problem._tolerance import tolerance_note
from qaa_framework._support import InputError, explains_wrong_types, parse_number, unknown_name


@explains_wrong_types
class Model:
    """Variables, an objective and constraints, all in your labels.

    Terms map a label, or a tuple of labels for their product, to a coefficient:
    ``{"x": 2, ("x", "n"): -1, ("n", "n"): 3, (): 5}`` is 2 x - x n + 3 n^2 + 5. A label can itself
    be a tuple, such as ``(city, stop)``. Only if its parts are labels too does it need a second
    pair of brackets, as in ``((city, stop),)``, to set it apart from their product.

    Examples:
        >>> model = Model()
        >>> model.add_variable("x")
        >>> model.add_variable("n", -2, 3)
        >>> model.set_objective({"x": 5, "n": 2}, "max")
        >>> model.add_constraint({"x": 3, "n": 1}, upper=4, name="budget")
        >>> problem = model.to_problem()
        >>> problem.optimum(), problem.assignment("1011")
        (7.0, {'x': 1, 'n': 1})
    """

    def __init__(self) -> None:
        self._program = IntegerProgram()
        self._indices: dict[Hashable, int] = {}
        self._sense: Sense = "min"
        self._ambiguous_keys: dict[Hashable, None] = {}

    def add_variable(
        self, label: Hashable, lower: float = 0, upper: float = 1, *, kind: VariableKind = "integer"
    ) -> None:
        """Declare a variable, binary by default. Bits follow the order of declaration.

        Args:
            label: Its name in terms and in results.
            lower: Its least value. Equal bounds fix the variable.
            upper: Its greatest value. Either bound may be infinite if the constraints supply one.
            kind: "integer"; "spin", which is -1 or +1 and takes no bounds; or "continuous", for a
                variable that the others settle, such as a slack, a makespan or a flow.

        Raises:
            InputError: The label is taken, or a bound or the kind is not valid.
        """
        if label in self._indices:
            raise InputError(f"Two variables are called {label!r}.", "Give each its own label.")
        if kind not in get_args(VariableKind):
            raise unknown_name("kind of variable", str(kind), get_args(VariableKind))
        if kind == "spin":
            if (lower, upper) not in ((0, 1), (-1, 1)):
                raise InputError(f"The spin {label!r} has bounds.", "Leave them out.")
            lower = -1
        variable = Variable(label, kind, _bound(lower, label), _bound(upper, label))
        self._indices[label] = len(self._indices)
        self._program.variables.append(variable)

    def set_objective(self, terms: Mapping[Any, float], sense: Sense = "min") -> None:
        """Say what to optimise. With no objective, every feasible assignment is optimal.

        Args:
            terms: The objective, of any degree.
            sense: "min" or "max".

        Raises:
            InputError: A label is not declared, or a coefficient is not a finite number.
        """
        self._program.objective = self._polynomial(terms, shortest_decimal, "the objective")
        self._sense = sense

    def add_constraint(
        self,
        terms: Mapping[Any, float],
        *,
        lower: float = -math.inf,
        upper: float = math.inf,
        equals: float | None = None,
        name: str = "",
    ) -> None:
        """Require ``lower <= sum of terms <= upper``, or that the sum `equals` a value.

        With whole numbers and short decimals this is exact. With a rounded number, such as
        0.6666667, it may be missed by less than 1e-6, as in HiGHS and Gurobi.

        Args:
            terms: The sum, of any degree.
            lower: Its least value.
            upper: Its greatest value.
            equals: Its exact value, in place of `lower` and `upper`.
            name: What messages call it. Default: its number, from 1.

        Raises:
            InputError: A label is not declared, or a coefficient or bound is not a number.
        """
        name = name or f"#{len(self._program.rows) + 1}"
        place = f"the constraint '{name}'"
        if equals is not None:
            if (lower, upper) != (-math.inf, math.inf):
                raise InputError(
                    f"In {place}, equals is given together with a bound.",
                    "Give either equals, or lower and upper.",
                )
            lower = upper = _number(equals, place)
        bounds = _bound(lower, place), _bound(upper, place)
        self._program.rows.append(
            ProgramRow(self._polynomial(terms, to_rational, place), *bounds, name)
        )

    def to_problem(
        self,
        name: str = "model",
        *,
        description: str = "",
        default_strategy: str | None = None,
        presolve: bool = True,
    ) -> Problem:
        """Presolve, and write each variable that remains in bits.

        Args:
            name: The kind of problem, for reports.
            description: How the input was understood.
            default_strategy: The strategy to use when none is named.
            presolve: False keeps every variable, so each must be discrete and have both bounds.

        Returns:
            A problem whose costs are the objective, and whose `assignment` gives every variable.
            If presolve leaves nothing to search, the problem `is_settled`.

        Raises:
            InputError: A continuous or unbounded variable remains.
            InfeasibleError: Presolve shows that no assignment is feasible.
        """
        sense = REQUESTED_SENSE.get() or self._sense
        program = replace(self._program, sense_sign=1 if sense == "min" else -1)
        try:
            bits = encode_in_bits(program, should_presolve=presolve)
        except OverflowError:
            raise InputError(
                "The coefficients overflow.", "Divide them by a common factor."
            ) from None
        is_spin = all(variable.kind == "spin" for variable in self._program.variables)
        problem = Problem(
            name,
            bits.oracle,
            variables=bits.labels,
            sense=self._sense,
            description=" ".join(filter(None, (description, tolerance_note(bits.tolerated)))),
            default_strategy=default_strategy,
            spin_of_one=1 if is_spin else None,
            bit_constraints=bits.constraints,
            decoding={} if is_spin else bits.decoding,
            presolve=bits.notes,
            warnings=self._ambiguity_warnings(),
        )
        if not bits.used_sense:
            return problem
        if sense != self._sense:
            problem = with_requested_sense(problem, sense)
        return replace(problem, presolved_for=sense)

    def _polynomial(
        self, terms: Mapping[Any, float], exact: Callable[[float], Rational], place: str
    ) -> Polynomial:
        def indices(key: Any) -> list[int]:
            return [self._indices[label] for label in self._factors(key, place)]

        return collect_terms((indices(key), exact(_number(v, place))) for key, v in terms.items())

    def _factors(self, key: Any, place: str) -> tuple[Hashable, ...]:
        """The labels that a term's key multiplies. A tuple of labels is always their product."""
        parts = key if isinstance(key, tuple) else (key,)
        unknown = [part for part in parts if part not in self._indices]
        if not unknown:
            if parts is key and key in self._indices:
                self._ambiguous_keys[key] = None
            return parts
        if key in self._indices:
            return (key,)
        is_one_label = len(unknown) == len(parts) and not isinstance(unknown[0], tuple)
        raise InputError(
            f"The variable {key if is_one_label else unknown[0]!r}, in {place}, is not declared.",
            "Call add_variable first.",
        )

    def _ambiguity_warnings(self) -> list[str]:
        return [
            f"The key {key!r} is a variable's label and also a product of labels, and it is read "
            f"as the product. For the variable, write {(key,)!r}."
            for key in list(self._ambiguous_keys)[:1]
        ]


def _number(value: Any, place: object) -> float:
    try:
        return parse_number(value)
    except InputError as error:
        raise InputError(f"In {place}: {error.cause}", error.remedy) from None


def _bound(value: Any, place: object) -> Rational | float:
    return float(value) if value in (-math.inf, math.inf) else to_rational(_number(value, place))
