"""Builds two problems in spins: the Sherrington-Kirkpatrick (SK) spin glass, and LABS.

LABS stands for low-autocorrelation binary sequences. In both problems a bit 1 is the spin +1.
"""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from qaa_builtin.problems.size import checked_size
from qaa_framework import Oracle, Problem
from qaa_framework.plugin import Component, Limit, Option, hookimpl, whole_number

# LABS has about N^3 / 12 terms. The default is a judgement: that size takes seconds to build.
_LABS_QUBITS = Limit("labs_qubits", 100, "Variables of a LABS problem.", ceiling=2000)


def _from_spins(qubits: int, spin_terms: Mapping[tuple[int, ...], float]) -> Oracle:
    """The cost in bits, with each spin replaced by 2 x - 1."""
    parts = defaultdict(list)
    for spins, value in spin_terms.items():
        for degree in range(len(spins) + 1):
            for key in itertools.combinations(spins, degree):
                parts[key].append(value * 2**degree * (-1) ** (len(spins) - degree))
    return Oracle(qubits, {key: math.fsum(values) for key, values in parts.items()})


def random_sk(qubits: int | None, instance_seed: int) -> Problem:
    """The sum of J s_i s_j over all pairs, with each J normal and of variance 1 / N."""
    size = whole_number("The number of spins", checked_size(qubits, default=8), 2)
    rng = np.random.default_rng([whole_number("instance_seed", instance_seed, 0), size])
    pairs: list[tuple[int, ...]] = list(itertools.combinations(range(size), 2))
    couplings = rng.normal(0, size**-0.5, len(pairs)).tolist()
    return Problem(
        "sk",
        _from_spins(size, dict(zip(pairs, couplings, strict=True))),
        variables=[f"s{index}" for index in range(size)],
        description=f"An SK spin glass with normal couplings (instance_seed={instance_seed}).",
        default_strategy="matched",
        spin_of_one=1,
    )


def labs(qubits: int | None, instance_seed: int = 0) -> Problem:
    """The sidelobe energy: the sum, over every shift k from 1, of (sum of s_i s_(i+k))^2."""
    size = whole_number("The number of spins", checked_size(qubits, default=8), 2)
    _LABS_QUBITS.check(size, f"LABS on {size:,} variables has about {size**3 // 12:,} terms.")
    terms = Counter[tuple[int, ...]]()
    for shift in range(1, size):
        for i, j in itertools.product(range(size - shift), repeat=2):
            terms[tuple(sorted({i, i + shift} ^ {j, j + shift}))] += 1  # a spin squared is 1
    description = "The sidelobe energy of a binary sequence."
    if whole_number("instance_seed", instance_seed, 0):
        description += " Each length has one instance, whatever the instance_seed."
    return Problem(
        "labs",
        _from_spins(size, terms),
        variables=[f"s{index}" for index in range(size)],
        description=description,
        default_strategy="threshold",
        spin_of_one=1,
    )


@hookimpl
def qaa_problems() -> list[Component]:
    qubits = Option("qubits", int, 8, "The number of spins.")
    seed = Option("instance_seed", int, 0, "Which random instance.")
    no_seed = Option("instance_seed", int, 0, "Changes nothing: each length has one instance.")
    return [
        Component("labs", "Low-autocorrelation binary sequences.", labs, options=(qubits, no_seed)),
        Component("sk", "A Sherrington-Kirkpatrick spin glass.", random_sk, options=(qubits, seed)),
    ]
