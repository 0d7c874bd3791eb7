"""Finds a proven optimum without a solver: from a linear cost's signs, or from a spectrum."""

import numpy as np

from qaa_framework._classical.answer import Answer, Task
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import InfeasibleError, LimitError, to_strings

# One name, whoever counted it, so that a resumed solve reports what an unbroken one does.
_SPECTRUM = "the spectrum"
# Of a rounded cost, at most this many strings that could be the optimum are compared. It is a
# judgement: with more, a solver is likely to be quicker.
_MAX_CONTENDERS = 256
# Drawing this many times the number of a level's strings misses a given one with chance e^-20.
_DRAWS_PER_STRING = 20


def exact_answer(task: Task, space: SearchSpace, seconds: float) -> Answer | None:
    """The proven optimum, or None if that needs a spectrum which would take over `seconds`."""
    if task.oracle.is_linear and task.domain.is_unconstrained:
        chosen = (task.sign * task.oracle.weights < 0).astype(np.uint8)
        return Answer("the signs of the weights", to_strings(chosen[None])[0], proven=True)
    try:
        # The simulator may have counted the cost itself, or only the cost that its circuits round.
        counted = [] if space.known_spectrum is None else [(space, 0.0)]
        for rounding, rounded in space.counted_roundings():
            # Rounding can reverse the order of two strings whose costs are within this.
            doubt = 2 * rounding.error
            counted.append((rounded, doubt / rounding.unit * (doubt > task.oracle.resolution)))
        for each, margin in counted:
            if bits := _optimum_from_spectrum(task, each, margin):
                return Answer(_SPECTRUM, bits, proven=True)
        if space.is_quick_to_count(seconds) and (bits := _optimum_from_spectrum(task, space, 0.0)):
            return Answer(_SPECTRUM, bits, proven=True)
    except InfeasibleError:
        return Answer(_SPECTRUM, None, proven=True)
    except LimitError:
        pass  # the solvers have no such limit
    return None


def _optimum_from_spectrum(task: Task, space: SearchSpace, margin: float) -> str | None:
    """The optimum, given that it lies within `margin` of the best level of `space`.

    With a margin, every string of those levels must be seen. If they are too many, give None.
    """
    spectrum, rng = space.counted_spectrum(), np.random.default_rng(0)
    best = 0 if task.sign == 1 else len(spectrum) - 1
    levels = np.flatnonzero(abs(spectrum.costs - spectrum.costs[best]) <= margin)
    if any(int(level) in spectrum.bins for level in levels[:_MAX_CONTENDERS]):
        return None
    if not margin:
        return task.best_row(space.draw(np.array([best]), rng))
    if (contenders := sum(spectrum.counts[levels].tolist())) > _MAX_CONTENDERS:
        return None
    draws = _DRAWS_PER_STRING * spectrum.counts[levels].astype(int)
    rows = np.unique(space.draw(np.repeat(levels, draws), rng), axis=0)
    return task.best_row(rows) if len(rows) == contenders else None
