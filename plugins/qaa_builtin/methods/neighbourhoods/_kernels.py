"""The compiled steps of the classical loop. Each visits only the terms of the bits that it changes.

A string's *energy* is its cost plus a price for each row that it violates. `prices` are per unit of
a row's sum. `sums` holds the value of every row for `bits`, and each kernel keeps the two in step.
"""

import numpy as np
from numpy.typing import NDArray

from qaa_builtin.methods.neighbourhoods._term_index import Floats, Indices, TermIndex
from qaa_framework.plugin import jit_kernel

Bits = NDArray[np.uint8]

# So many terms of a constraint offer their bits to a neighbourhood. With no bound, one constraint
# on all N bits would make a round take N^2 steps; with far fewer, good swaps are overlooked.
_MOST_ROW_TERMS = 256
# The weight of how much cheaper a flip has become. At 0 the same cheap but unrelated bits are taken
# again and again, and far higher the moves are related but too dear to be accepted.
_SYNERGY = 1.5


@jit_kernel(inline="always")
def _others_are_set(index: TermIndex, bits: Bits, term: int, one: int, other: int) -> bool:
    """Whether all of a term's variables are 1, apart from these two."""
    for place in range(index.variable_starts[term], index.variable_starts[term + 1]):
        variable = index.variables[place]
        if variable != one and variable != other and not bits[variable]:
            return False
    return True


@jit_kernel(inline="always")
def _excess(index: TermIndex, row: int, total: float) -> float:
    return float(max(index.lower[row] - total, total - index.upper[row], 0.0))


@jit_kernel()
def row_sums(index: TermIndex, bits: Bits) -> Floats:
    sums = np.zeros(len(index.lower))
    for term in range(len(index.values)):
        if _others_are_set(index, bits, term, -1, -1):
            sums[index.rows[term]] += index.values[term]
    return sums


@jit_kernel()
def flip_costs(index: TermIndex, bits: Bits) -> Floats:
    """For each bit, the change in cost from flipping it alone."""
    changes = np.zeros(len(bits))
    for term in range(index.row_starts[1]):
        for place in range(index.variable_starts[term], index.variable_starts[term + 1]):
            variable = index.variables[place]
            if _others_are_set(index, bits, term, variable, -1):
                changes[variable] += index.values[term] * (1.0 - 2.0 * bits[variable])
    return changes


@jit_kernel(inline="always")
def _flip(index: TermIndex, bits: Bits, sums: Floats, variable: int) -> None:
    sign = 1.0 - 2.0 * bits[variable]
    for term in index.terms[index.term_starts[variable] : index.term_starts[variable + 1]]:
        if _others_are_set(index, bits, term, variable, -1):
            sums[index.rows[term]] += sign * index.values[term]
    bits[variable] ^= 1


@jit_kernel(inline="always")
def _flip_with_costs(
    index: TermIndex, bits: Bits, sums: Floats, changes: Floats, variable: int
) -> None:
    """Flip a bit, and keep `changes`, which `flip_costs` gave, up to date."""
    sign = 1.0 - 2.0 * bits[variable]
    for term in index.terms[index.term_starts[variable] : index.term_starts[variable + 1]]:
        if index.rows[term]:
            break
        for place in range(index.variable_starts[term], index.variable_starts[term + 1]):
            other = index.variables[place]
            if other != variable and _others_are_set(index, bits, term, variable, other):
                changes[other] += sign * index.values[term] * (1.0 - 2.0 * bits[other])
    changes[variable] = -changes[variable]
    _flip(index, bits, sums, variable)


@jit_kernel(inline="always")
def _flip_price(index: TermIndex, bits: Bits, sums: Floats, prices: Floats, variable: int) -> float:
    """The change in the price of the violations from flipping one bit."""
    price = shift = 0.0
    first = index.term_starts[variable]
    # A variable's terms are in order of their rows, so those of constraints come last.
    for place in range(index.term_starts[variable + 1] - 1, first - 1, -1):
        term = index.terms[place]
        row = index.rows[term]
        if not row:
            break
        if _others_are_set(index, bits, term, variable, -1):
            shift += index.values[term] * (1.0 - 2.0 * bits[variable])
        if place == first or index.rows[index.terms[place - 1]] != row:
            excess = _excess(index, row, sums[row] + shift) - _excess(index, row, sums[row])
            price += prices[row] * excess
            shift = 0.0
    return price


@jit_kernel()
def flip_energies(
    index: TermIndex, bits: Bits, prices: Floats, sums: Floats, changes: Floats
) -> Floats:
    """For each bit, the change in energy from flipping it alone. `changes` are those in cost."""
    energies = np.zeros(len(bits))
    for variable in range(len(bits)):
        energies[variable] = changes[variable] + _flip_price(index, bits, sums, prices, variable)
    return energies


@jit_kernel()
def choose(
    index: TermIndex,
    bits: Bits,
    prices: Floats,
    sums: Floats,
    changes: Floats,
    alone: Floats,
    seeds: Indices,
    noise: Floats,
    reuse: float,
    free: Indices,
) -> None:
    """Fill each row of `free` with the bits of a neighbourhood.

    A neighbourhood grows from one bit. Its bits are flipped for the moment, and the next is the
    adjacent bit whose flip is then cheapest, or was made cheaper by them. That finds the swaps of a
    cardinality row and the cycles of an assignment. `alone` is the change in energy from each
    single flip, and `seeds` are all the bits, in the order in which they start a neighbourhood. A
    score takes the next value of `noise`, and rises by `reuse` for each earlier use of the bit.
    """
    size = len(bits)
    uses = np.zeros(size)
    handicaps = np.zeros(size)
    offered_to = np.zeros(size, np.int64)
    candidates = np.zeros(size, np.int64)
    next_seed = drawn = 0
    for number in range(1, len(free) + 1):
        chosen = free[number - 1]
        count = 0
        for place in range(len(chosen)):
            if count:
                least, at = np.inf, 0
                for each in range(count):
                    other = candidates[each]
                    now = changes[other] + _flip_price(index, bits, sums, prices, other)
                    score = now + _SYNERGY * (now - alone[other]) + handicaps[other]
                    if score < least:
                        least, at = score, each
                variable = candidates[at]
                count -= 1
                candidates[at] = candidates[count]
            else:  # this neighbourhood is new, or has taken in a whole component
                variable = seeds[next_seed % size]
                while offered_to[variable] == number or uses[variable] > next_seed // size:
                    next_seed += 1
                    variable = seeds[next_seed % size]
                offered_to[variable] = number
            chosen[place] = variable
            uses[variable] += 1
            _flip_with_costs(index, bits, sums, changes, variable)
            for term in index.terms[index.term_starts[variable] : index.term_starts[variable + 1]]:
                row = index.rows[term]
                first, last = term, term + 1
                if row:
                    first, last = index.row_starts[row], index.row_starts[row + 1]
                if last - first > _MOST_ROW_TERMS:
                    first += (drawn * 7919 + seeds[0]) % (
                        last - first - _MOST_ROW_TERMS + 1
                    )  # anywhere
                    last = first + _MOST_ROW_TERMS
                for each in range(index.variable_starts[first], index.variable_starts[last]):
                    other = index.variables[each]
                    if offered_to[other] != number:
                        offered_to[other] = number
                        drawn += 1
                        handicaps[other] = noise[drawn % len(noise)] + reuse * uses[other]
                        candidates[count] = other
                        count += 1
        for variable in chosen:
            _flip_with_costs(index, bits, sums, changes, variable)


@jit_kernel()
def accept(
    index: TermIndex,
    bits: Bits,
    prices: Floats,
    free: Indices,
    shots: Indices,
    slack: Floats,
    best: Bits,
    best_cost: float,
    moves: bool,
) -> float:
    """Take each neighbourhood in turn, and apply its best shot that changes something.

    A shot is a number whose bit j is the value of the neighbourhood's bit j, or -1 for none. It is
    applied if it raises the energy by no more than that neighbourhood's `slack`. A feasible string
    on the way that costs less than `best_cost` is written to `best`, and its cost is returned.

    Without `moves`, `bits` stays as it is, and only the shots that make it feasible are candidates.
    """
    sums = row_sums(index, bits)
    violated = 0
    for row in range(1, len(sums)):
        violated += _excess(index, row, sums[row]) > 0
    own_bit = np.zeros(len(bits), np.int64)
    room = free.shape[1] * index.most_terms
    masks = np.zeros(room, np.int64)
    rows = np.zeros(room, np.int64)
    values = np.zeros(room)
    touched = np.zeros(room + 1, np.int64)
    touched_by = np.zeros(len(sums), np.int64)
    shifts = np.zeros(len(sums))
    for number, chosen in enumerate(free):
        # 1. List the terms that are left on the free bits, each with the mask of those that it has.
        current = 0
        for place, variable in enumerate(chosen):
            own_bit[variable] = 1 << place
            current |= (1 << place) * bits[variable]
        count = reached = 0
        for variable in chosen:
            single = -1
            for term in index.terms[index.term_starts[variable] : index.term_starts[variable + 1]]:
                mask = 0
                for place in range(index.variable_starts[term], index.variable_starts[term + 1]):
                    other = index.variables[place]
                    mask |= own_bit[other] if own_bit[other] or bits[other] else -1
                if mask < 0 or mask & (own_bit[variable] - 1):  # it is 0, or is listed already
                    continue
                row = index.rows[term]
                if mask == own_bit[variable]:
                    if single >= 0 and rows[single] == row:
                        values[single] += index.values[term]
                        continue
                    single = count
                masks[count], rows[count], values[count] = mask, row, index.values[term]
                count += 1
                if row and touched_by[row] <= number:
                    touched_by[row] = number + 1
                    touched[reached] = row
                    reached += 1
        for variable in chosen:
            own_bit[variable] = 0
        # 2. Find the shot of least energy.
        least, taken, taken_violations = np.inf, -1, 0
        for shot in shots[number]:
            if shot < 0 or shot == current:
                continue
            for each in range(count):
                mask = masks[each]
                step = int(shot & mask == mask) - int(current & mask == mask)
                shifts[rows[each]] += step * values[each]
            energy, violations = shifts[0], violated
            shifts[0] = 0.0
            for row in touched[:reached]:
                before = _excess(index, row, sums[row])
                after = _excess(index, row, sums[row] + shifts[row])
                energy += prices[row] * (after - before)
                violations += int(after > 0) - int(before > 0)
                shifts[row] = 0.0
            if energy < least and (moves or not violations):
                least, taken, taken_violations = energy, shot, violations
        # 3. Apply it.
        if not moves:
            if sums[0] + least < best_cost:
                best_cost = sums[0] + least
                for variable in range(len(bits)):
                    best[variable] = bits[variable]
                for place, variable in enumerate(chosen):
                    best[variable] = taken >> place & 1
        elif least <= slack[number]:
            for place, variable in enumerate(chosen):
                if (taken ^ current) >> place & 1:
                    _flip(index, bits, sums, variable)
            violated = taken_violations
            if not violated and sums[0] < best_cost:
                best_cost = sums[0]
                for variable in range(len(bits)):
                    best[variable] = bits[variable]
    return best_cost


@jit_kernel()
def recombine(index: TermIndex, bits: Bits, donor: Bits) -> None:
    """Copy into a feasible string each part of `donor` that keeps it feasible and is no worse.

    A part is a set of bits in which the two differ, and which shares no term or constraint with
    any other such bit. This is partition crossover (Tinos, Whitley and Chicano). It lets each
    separate component of a problem keep the best that any string has had there.
    """
    sums = row_sums(index, bits)
    is_open = np.zeros(len(bits), np.int64)
    for variable in range(len(bits)):
        is_open[variable] = bits[variable] != donor[variable]
    is_row_seen = np.zeros(len(sums), np.int64)
    part = np.zeros(len(bits), np.int64)
    rows = np.zeros(len(sums), np.int64)
    for start in range(len(bits)):
        if not is_open[start]:
            continue
        part[0], is_open[start] = start, False
        count, done, reached = 1, 0, 0
        cost = sums[0]
        while done < count:
            variable = part[done]
            done += 1
            _flip(index, bits, sums, variable)
            for term in index.terms[index.term_starts[variable] : index.term_starts[variable + 1]]:
                row = index.rows[term]
                first, last = term, term + 1
                if is_row_seen[row]:
                    continue
                if row:
                    first, last = index.row_starts[row], index.row_starts[row + 1]
                    is_row_seen[row], rows[reached] = True, row
                    reached += 1
                for each in range(index.variable_starts[first], index.variable_starts[last]):
                    other = index.variables[each]
                    if is_open[other]:
                        part[count], is_open[other] = other, False
                        count += 1
        is_worse = sums[0] > cost
        for row in rows[:reached]:
            is_worse |= _excess(index, row, sums[row]) > 0
        if is_worse:
            for variable in part[:count]:
                _flip(index, bits, sums, variable)
