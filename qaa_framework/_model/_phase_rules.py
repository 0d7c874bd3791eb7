"""The definition of each phase rule: which phase the oracle gives to each bit string.

Code that depends on the rule reads a field of its `RuleDefinition`, and never compares its name.
The simulator and the circuit builder each need a function of their own for a rule, which they look
up with `implementation_of`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from qaa_framework._support import Floats, InputError

PhaseRule = Literal["cost", "symmetric", "threshold"]
Implementation = TypeVar("Implementation")


class StringCosts(NamedTuple):
    """What a rule may know of some bit strings. The first three arrays have a row for each.

    `offsets` holds C - T, a string's cost less the cost that the plan aims at. A string
    `is_good_enough` if C is at least as good as T. `slack_offsets` holds what each value of the
    slack qubits adds to C.
    """

    offsets: Floats
    is_feasible: NDArray[np.bool_]
    is_good_enough: NDArray[np.bool_]
    slack_offsets: Floats


@dataclass(frozen=True, kw_only=True)
class RuleDefinition:
    """All that the framework may assume about one phase rule. No field has a default."""

    description: str
    """The rule in words, for reports."""
    phases: Callable[[float, StringCosts], Floats]
    """Given ps, the phases: a row for each string, and a column for each value of extra qubits."""
    settings: tuple[str, ...]
    """The optional fields of `Plan` that the rule uses. A plan that sets another is refused."""
    is_proportional_to_cost: bool
    """Whether a feasible string's phase is ps C itself. Every other rule needs a target."""
    counts_better_costs: bool
    """Whether a cost better than the target is also a hit."""


def _cost_phases(ps: float, strings: StringCosts) -> Floats:
    return np.where(strings.is_feasible, ps * strings.offsets, np.pi)


def _symmetric_phases(ps: float, strings: StringCosts) -> Floats:
    phases = (np.pi + ps * (strings.offsets + strings.slack_offsets)) * strings.is_feasible
    return np.hstack((phases, -phases))  # the sign qubit at 0, and at 1


def _threshold_phases(ps: float, strings: StringCosts) -> Floats:
    return np.where(strings.is_good_enough & strings.is_feasible, float(ps), 0.0)


PHASE_RULES: dict[str, RuleDefinition] = {
    "cost": RuleDefinition(
        description="the phase ps C",
        phases=_cost_phases,
        settings=("blocks", "penalty", "start"),
        is_proportional_to_cost=True,
        counts_better_costs=False,
    ),
    "symmetric": RuleDefinition(
        description="the phase +/-(pi + ps (C - T)), by a sign qubit",
        phases=_symmetric_phases,
        settings=("unit", "slack_qubits", "aim"),
        is_proportional_to_cost=False,
        counts_better_costs=False,
    ),
    "threshold": RuleDefinition(
        description="the phase ps on every string at least as good as the target",
        phases=_threshold_phases,
        settings=("unit", "aim", "start"),
        is_proportional_to_cost=False,
        counts_better_costs=True,
    ),
}


def implementation_of(rule: str, table: Mapping[str, Implementation], part: str) -> Implementation:
    """Look a rule up in the table of one `part` of the framework, refusing one that it lacks."""
    if rule not in table:
        raise InputError(
            f"The {part} does not implement the phase rule '{rule}'.",
            f"Use one of {', '.join(table)}, or add the rule to the {part}'s table.",
        )
    return table[rule]
