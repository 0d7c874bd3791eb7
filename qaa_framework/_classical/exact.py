"""Finds a proven optimum without a solver: from a linear cost's signs, or from a spectrum."""

from collections.abc import Iterator

import numpy as np

from qaa_framework._spectra import SearchSpace
from qaa_framework._support import Component, InfeasibleError, LimitError, from_indices, to_strings
from qaa_framework.checkers import Answer, Checker, Task
from qaa_framework.parallel import workers

# One name, whoever counted it, so that a resumed solve reports what an unbroken one does.
_SPECTRUM = "the spectrum"
# At most this many strings that could be the optimum are compared. With more, a solver is likely to
# be quicker.
_MAX_CONTENDERS = 1024
# Counting cannot be interrupted, so more strings than this are counted in another process. Here
# they could hold the check past its limit.
_MAX_STRINGS_COUNTED_HERE = 2**22
# Where a spectrum cannot tell the best costs apart, all strings of up to so many bits are tried.
# With more, that would take most of the check's time.
_MAX_BITS_LISTED = 16
# Drawing this many times the number of a level's strings misses a given one with chance e^-20.
_DRAWS_PER_STRING = 20


def exact_answer(task: Task, space: SearchSpace, seconds: float) -> Answer | None:
    """The proven optimum, or None if that needs a spectrum which is large or over `seconds`."""
    if task.oracle.is_linear and task.domain.is_unconstrained:
        chosen = (task.sign * task.oracle.weights < 0).astype(np.uint8)
        return Answer(to_strings(chosen[None])[0], proven=True, by="the signs of the weights")
    return _spectrum_answer(task, space, not _is_large(task) and space.is_quick_to_count(seconds))


def counting_checkers(task: Task, seconds: float) -> list[Component]:
    """A checker that counts the spectrum, if that is too large for `exact_answer` and yet quick."""
    if _is_large(task) and SearchSpace(task.oracle, task.domain).is_quick_to_count(seconds):
        return [Component("counting", "Visits every string.", _CountingChecker)]
    return []


class _CountingChecker(Checker):
    def answers(self, task: Task, seconds: float) -> Iterator[Answer]:
        with workers(1):
            answer = _spectrum_answer(task, SearchSpace(task.oracle, task.domain), True)
        if answer:
            yield answer


def _is_large(task: Task) -> bool:
    has_closed_form = task.oracle.degree == 0 and task.domain.is_unconstrained
    return not has_closed_form and task.domain.size > _MAX_STRINGS_COUNTED_HERE


def _spectrum_answer(task: Task, space: SearchSpace, may_count: bool) -> Answer | None:
    try:
        # The simulator may have counted the cost itself, or only the cost that its circuits round.
        counted = [] if space.known_spectrum is None else [(space, 0.0, 1.0)]
        counted += [(each, how.error, how.unit) for how, each in space.counted_roundings()]
        if space.known_spectrum is None and may_count:
            counted.append((space, 0.0, 1.0))
        for each, error, unit in counted:
            if bits := _optimum_from_spectrum(task, each, error, unit):
                return Answer(bits, proven=True, by=_SPECTRUM)
    except InfeasibleError:
        return Answer(None, proven=True, by=_SPECTRUM)
    except LimitError:
        pass  # the solvers have no such limit
    if may_count and task.oracle.qubits <= _MAX_BITS_LISTED:
        every = from_indices(np.arange(2**task.oracle.qubits), task.oracle.qubits)
        return Answer(task.best_row(every), proven=True, by=_SPECTRUM)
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
    if 2 * error <= task.oracle.resolution and len(levels) == 1 and task.step:
        return task.best_row(space.draw(levels, rng))
    if (contenders := sum(spectrum.counts[levels].tolist())) > _MAX_CONTENDERS:
        return None
    draws = _DRAWS_PER_STRING * spectrum.counts[levels].astype(int)
    rows = np.unique(space.draw(np.repeat(levels, draws), rng), axis=0)
    return task.best_row(rows) if len(rows) == contenders else None
