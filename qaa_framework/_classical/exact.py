"""Finds a proven optimum without a solver: from a linear cost's signs, or from a spectrum."""

import numpy as np

from qaa_framework._classical.answer import Answer, Task
from qaa_framework._spectra import SearchSpace
from qaa_framework._support import InfeasibleError, LimitError, to_strings

# One name, whoever counted it, so that a resumed solve reports what an unbroken one does.
_SPECTRUM = "the spectrum"
# At most this many strings that could be the optimum are compared. It is a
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
        counted = [] if space.known_spectrum is None else [(space, 0.0, 1.0)]
        counted += [(each, how.error, how.unit) for how, each in space.counted_roundings()]
        if space.known_spectrum is None and space.is_quick_to_count(seconds):
            counted.append((space, 0.0, 1.0))
        for each, error, unit in counted:
            if bits := _optimum_from_spectrum(task, each, error, unit):
                return Answer(_SPECTRUM, bits, proven=True)
    except InfeasibleError:
        return Answer(_SPECTRUM, None, proven=True)
    except LimitError:
        pass  # the solvers have no such limit
    return None


def _optimum_from_spectrum(task: Task, space: SearchSpace, error: float, unit: float) -> str | None:
    """The optimum, from a spectrum that is in steps of `unit` and right to within `error`.

    Every string that the error or a double's rounding could have put out of first place is compared
    by its true cost. If they are too many, give None, unless they can only be ties.
    """
    spectrum, rng = space.counted_spectrum(), np.random.default_rng(0)
    best = 0 if task.sign == 1 else len(spectrum) - 1
    margin = 2 * (error + task.oracle.resolution) / unit
    levels = np.flatnonzero(abs(spectrum.costs - spectrum.costs[best]) <= margin)
    if any(int(level) in spectrum.bins for level in levels[:_MAX_CONTENDERS]):
        return None
    if 2 * error <= task.oracle.resolution and task.is_rounding_negligible and len(levels) == 1:
        return task.best_row(space.draw(levels, rng))
    if (contenders := sum(spectrum.counts[levels].tolist())) > _MAX_CONTENDERS:
        return None
    draws = _DRAWS_PER_STRING * spectrum.counts[levels].astype(int)
    rows = np.unique(space.draw(np.repeat(levels, draws), rng), axis=0)
    return task.best_row(rows) if len(rows) == contenders else None
