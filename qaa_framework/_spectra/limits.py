"""How much work a spectrum may be."""

import math

from qaa_framework._model import Domain, Oracle
from qaa_framework._spectra import timing
from qaa_framework._support import Limit

LEVELS = Limit("spectrum_levels", 2**22, "Levels kept apart; past it, the middle ones are binned.")
ADDITIONS = Limit("convolution_steps", 2e8, "Steps in the convolution of a linear cost.")
QUADRATIC = Limit("enumerated_variables", 34, "Variables of a QUBO whose strings are all visited.")
GENERAL = Limit("listed_variables", 26, "Variables of an enumerated cost that is not a QUBO.")
_BITS_PER_STEP = 1500

HELD_STRINGS = 2**24
"""Up to this many, NumPy has counted them before Numba is imported, and draws use a table."""

_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def enumeration_cost(oracle: Oracle, domain: Domain) -> tuple[Limit, float]:
    """The limit that applies, and the seconds that it takes."""
    limit, kind = QUADRATIC, "integer" if oracle.is_integer and oracle.magnitude < 1e7 else "real"
    forms = [oracle, *(condition.form for condition in domain.conditions)]
    if any(form.degree > 2 or form.patterns for form in forms):
        limit, kind = GENERAL, "general"
    bits = math.log2(domain.size)
    seconds = (
        timing.PER_STRING[kind] + timing.PER_CONDITION * len(domain.conditions)
    ) * 2.0 ** min(bits, 1000)
    return limit, float(seconds)


def check_enumeration(oracle: Oracle, domain: Domain, width: str = "") -> None:
    """A start state of 2^n strings counts as n variables, however many it has."""
    (limit, seconds), bits = enumeration_cost(oracle, domain), math.log2(domain.size)
    is_crowded = oracle.is_linear and domain.is_unconstrained
    crowded = f" has over {LEVELS.value:,.0f} levels, and" if is_crowded else ""
    strings = f"2^{round(bits, 1):g} strings{' of its start state' if domain.groups else ''}"
    limit.check(
        bits,
        f"The spectrum of {oracle.qubits} variables{crowded} needs all {strings} "
        f"visited, which would take {about(seconds)} on one core.{width}",
        "Round the weights to fewer digits."
        if is_crowded
        else "Use fewer variables. Some strategies can plan without the spectrum, as --dry-run "
        "shows, but a prediction or a simulation by levels needs it too.",
    )


def convolution_steps(additions: int, qubits: int) -> int:
    """Counts have up to `qubits` bits, and adding very long ones takes several steps."""
    return additions * (1 + qubits // _BITS_PER_STEP)


def check_additions(additions: int, qubits: int) -> None:
    steps = convolution_steps(additions, qubits)
    if steps > ADDITIONS.value:
        ADDITIONS.check(
            steps,
            f"Convolving the weights needs some {steps:.2g} steps, which would take "
            f"{about(steps * timing.PER_ADDITION)}.",
            "Use fewer or smaller weights.",
        )


def about(seconds: float) -> str:
    if seconds < 1:
        return "under a second"
    name, length = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"about {float(f'{seconds / length:.2g}'):,g} {name}"
