"""Variables that the objective pushes against their rows, as it does a makespan.

If a variable is in no product and the objective is better when it is lower, then in every optimum
it is as low as its rows and its own bound allow. Each of those gives a limit, a polynomial in the
other variables, and the variable equals the greatest limit. The other direction is the mirror
image. These steps hold for one sense only.
"""

import math
from typing import NamedTuple

from qaa_framework._model import Polynomial, Rational, collect_terms, common_unit
from qaa_framework._problem._integer_program import (
    IntegerProgram,
    ProgramRow,
    Variable,
    indices_of,
    is_finite,
    multiplied_indices,
    new_labels,
)
from qaa_framework._problem._presolve.bounds import tighten
from qaa_framework._problem._presolve.substitution import bounds_row, remove_variables, solve_for

# Both are judgements. The rows grow with the square of the number of limits. An integer with a
# narrower range keeps all its values, so that the problem serves for either sense.
_MOST_LIMITS = 16
_NARROWEST_CAPPED = 2**16


class _Limit(NamedTuple):
    """``direction * variable >= terms``, by this row."""

    terms: Polynomial
    row: ProgramRow


def replace_objective_carriers(program: IntegerProgram) -> bool:
    """Replace a continuous variable by the greatest of its limits, which new bits select.

    With t >= f and t >= g, one bit z gives t = z f + (1 - z) g, and the two rows then allow only
    the z that picks the greater. That is exact for any coefficients, where t in binary would need
    a bit for each of their binary digits.
    """
    for index, direction in _pushed_variables(program).items():
        variable = program.variables[index]
        if variable.kind != "continuous":
            continue
        limits = _limits(program, index, direction)
        if not 0 < len(limits) <= _MOST_LIMITS:
            continue
        if all(program.is_encodable(limit.terms) for limit in limits):
            program.pinned.update(*(indices_of(limit.terms) for limit in limits))
            _replace(program, index, direction, _undominated(program, limits))
            program.note("Set to the best value that their constraints allow", variable.label)
            program.used_sense = True
            return True
    return False


def cap_integers(program: IntegerProgram) -> bool:
    """Bound a very wide integer by the most that any of its limits can ask of it."""
    for index, direction in _pushed_variables(program).items():
        old = program.variables[index]
        if old.kind != "integer" or old.span < _NARROWEST_CAPPED:
            continue
        ends = [program.range_of(limit.terms)[1] for limit in _limits(program, index, direction)]
        if not ends or not is_finite(max(ends)):
            continue
        cap = math.ceil(max(ends))
        bounds = (-math.inf, cap) if direction > 0 else (-cap, math.inf)
        tighten(program, index, bounds, f"the constraints leave no value for {old.label}")
        if 2 * program.variables[index].span < old.span:
            program.note("Bounded by the most that any constraint can ask of them", old.label)
            program.pinned.add(index)
            program.used_sense = True
            return True
        program.variables[index] = old
    return False


def _pushed_variables(program: IntegerProgram) -> dict[int, int]:
    """Those in a row and in no product: 1 if the objective pushes one down, and -1 if up."""
    in_rows = {key[0] for row in program.rows for key in row.terms if len(key) == 1}
    in_rows = {index for index in in_rows if not program.variables[index].is_bit}
    if in_rows:
        for terms in (program.objective, *(row.terms for row in program.rows)):
            in_rows -= multiplied_indices(terms)
    costs = {index: program.objective.get((index,), 0) for index in sorted(in_rows)}
    return {i: 1 if program.sense_sign * cost > 0 else -1 for i, cost in costs.items() if cost}


def _limits(program: IntegerProgram, index: int, direction: int) -> list[_Limit]:
    _, _, lower, upper = program.variables[index]
    own = bounds_row(program, index, "")._replace(lower=lower, upper=upper)
    limits = []
    for row in (*program.rows, own):
        if value := row.terms.get((index,)):
            side = row.lower if direction * value > 0 else row.upper
            if is_finite(side):
                limits.append(_Limit(_times(solve_for(row, index, side), direction), row))
    return limits


def _undominated(program: IntegerProgram, limits: list[_Limit]) -> list[_Limit]:
    """Leave out each limit that is never above some other one."""
    kept = list(limits)
    for limit in reversed(limits):
        others = [each for each in kept if each is not limit]
        excesses = (_sum(limit.terms, _times(other.terms, -1)) for other in others)
        if any(program.range_of(excess)[1] <= 0 for excess in excesses):
            kept = others
    return kept


def _replace(program: IntegerProgram, index: int, direction: int, limits: list[_Limit]) -> None:
    label = program.variables[index].label
    selectors = _add_selectors(program, index, len(limits))
    is_inexact = any(limit.row.tolerance for limit in limits)
    program.rows.append(bounds_row(program, index, f"bounds of {label}"))
    if not is_inexact and len(limits) > 1:
        # Where limits tie, only the first may be selected, so that an assignment is one string.
        unit = common_unit([value for limit in limits for value in limit.terms.values()])
        strict = []
        for place, limit in enumerate(limits):
            later = _times(_sum(*selectors[place + 1 :]), -unit)
            terms = _sum({(index,): direction}, _times(limit.terms, -1), later)
            strict.append(ProgramRow(terms, 0, math.inf, limit.row.name or f"bounds of {label}"))
        # These imply one side of every row that gave a limit.
        program.rows = [_without_limit(row, index, direction) for row in program.rows] + strict
    value = collect_terms(
        (chosen + key, direction * weight * coefficient)
        for selector, limit in zip(selectors, limits, strict=True)
        for chosen, weight in selector.items()
        for key, coefficient in limit.terms.items()
    )
    remove_variables(program, {index: value}, [index] * is_inexact)


def _without_limit(row: ProgramRow, index: int, direction: int) -> ProgramRow:
    if not (value := row.terms.get((index,))):
        return row
    return row._replace(lower=-math.inf) if direction * value > 0 else row._replace(upper=math.inf)


def _add_selectors(program: IntegerProgram, index: int, count: int) -> list[Polynomial]:
    """Add bits, and return `count` polynomials in them of which one is 1 and the rest are 0."""
    if count == 1:
        return [{(): 1}]
    label, first = program.variables[index].label, len(program.variables)
    taken = {each.label for each in program.variables}
    for name in new_labels(f"{label}.case", range(1 if count == 2 else count), taken):
        program.variables.append(Variable(name, "integer", 0, 1))
        program.declared.append(program.variables[-1])
    if count == 2:
        return [{(): 1, (first,): -1}, {(first,): 1}]
    selectors: list[Polynomial] = [{(first + place,): 1} for place in range(count)]
    program.rows.append(ProgramRow(_sum(*selectors), 1, 1, f"cases of {label}"))
    return selectors


def _sum(*polynomials: Polynomial) -> Polynomial:
    return collect_terms(term for each in polynomials for term in each.items())


def _times(terms: Polynomial, factor: Rational) -> Polynomial:
    return {key: factor * value for key, value in terms.items()}
