"""Immutable values that all higher layers share: costs, constraints, plans and spectra.

- Costs: `_oracle` is the cost function, `_terms` stores its terms, and `_rounding` rounds it.
- Constraints: `_constraint` has them and the search domain, `_penalty` turns them into penalties,
  and `_polynomial` is the exact arithmetic that both use.
- Plans: `_plan` has the phase rule, the angles and the number of iterations.
  `_start_state` has the states, other than the uniform one, from which a plan may start.
- Spectra: `_spectrum` has the levels of a cost, and `_histogram` shows them.
"""

from qaa_framework._model._constraint import (
    LARGEST_EXACT_SUM,
    Condition,
    Constraint,
    Domain,
    Group,
    infeasible_error,
    integer_constraint,
)
from qaa_framework._model._oracle import Oracle, check_scale
from qaa_framework._model._penalty import add_penalties
from qaa_framework._model._phase_rules import PHASE_RULES, PhaseRule, StringCosts, implementation_of
from qaa_framework._model._plan import (
    Angles,
    Block,
    Budget,
    Plan,
    StartState,
    check_start,
    describe_start,
    start_to_dict,
    with_iterations,
)
from qaa_framework._model._polynomial import (
    Polynomial,
    Rational,
    as_floats,
    collect_terms,
    common_unit,
    shortest_decimal,
    substitute,
    to_rational,
)
from qaa_framework._model._rounding import Rounding, rounded
from qaa_framework._model._spectrum import (
    MEAN_BITS,
    BinnedCostError,
    NoSuchCostError,
    Spectrum,
    histogram,
    no_such_cost,
)
from qaa_framework._model._start_state import CircuitState, ProductState
from qaa_framework._model._substitution import Substitution
from qaa_framework._model._terms import Terms

__all__ = [
    "LARGEST_EXACT_SUM",
    "MEAN_BITS",
    "PHASE_RULES",
    "Angles",
    "BinnedCostError",
    "Block",
    "Budget",
    "CircuitState",
    "Condition",
    "Constraint",
    "Domain",
    "Group",
    "NoSuchCostError",
    "Oracle",
    "PhaseRule",
    "Plan",
    "Polynomial",
    "ProductState",
    "Rational",
    "Rounding",
    "Spectrum",
    "StartState",
    "StringCosts",
    "Substitution",
    "Terms",
    "add_penalties",
    "as_floats",
    "check_scale",
    "check_start",
    "collect_terms",
    "common_unit",
    "describe_start",
    "histogram",
    "implementation_of",
    "infeasible_error",
    "integer_constraint",
    "no_such_cost",
    "rounded",
    "shortest_decimal",
    "start_to_dict",
    "substitute",
    "to_rational",
    "with_iterations",
]
