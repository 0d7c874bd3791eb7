"""The user's problem: its variables, sense and constraints, and how they become bits.

- `_problem` has `Problem`, `_blind` a view of it that hides the spectrum, and `_by_name` builds one
  from a plugin. `_reduction` is the way back from presolve, penalties or fixed bits.
- `_samples` turns measured strings into answers, and `_phase_problem` adds a plan's
  penalty to the cost.
- `_builder` has `Model`, which collects an `_integer_program`. `_presolve` simplifies that, and
  `_binary_encoding` writes it in bits. `_requested_sense` tells presolve which sense to use.
- `_to_bits` writes a user's answer as bits, `_warm_start` does so for probabilities, and
  `_written_names` spells the variables for a solution file.
- `_tolerance` is the feasibility rule, and `_whole_rows` makes a row with a tolerance exact.
"""

from qaa_framework._problem._blind import blind, sighted
from qaa_framework._problem._builder import Model
from qaa_framework._problem._by_name import make_problem
from qaa_framework._problem._phase_problem import phase_polynomial, phase_problem
from qaa_framework._problem._problem import (
    Problem,
    Sense,
    checked_problem,
    original_bits,
    original_costs,
    search_space,
)
from qaa_framework._problem._reduction import Reduction
from qaa_framework._problem._requested_sense import requesting_sense, with_requested_sense
from qaa_framework._problem._samples import Sample, best_distinct, best_feasible, rank_samples
from qaa_framework._problem._to_bits import Answer, to_bits
from qaa_framework._problem._warm_start import bit_probabilities, frozen_bit_warnings
from qaa_framework._problem._written_names import SOLUTION_SUFFIXES, written_names

__all__ = [
    "SOLUTION_SUFFIXES",
    "Answer",
    "Model",
    "Problem",
    "Reduction",
    "Sample",
    "Sense",
    "best_distinct",
    "best_feasible",
    "bit_probabilities",
    "blind",
    "checked_problem",
    "frozen_bit_warnings",
    "make_problem",
    "original_bits",
    "original_costs",
    "phase_polynomial",
    "phase_problem",
    "rank_samples",
    "requesting_sense",
    "search_space",
    "sighted",
    "to_bits",
    "with_requested_sense",
    "written_names",
]
