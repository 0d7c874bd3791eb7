"""The limits on the work of computing a spectrum, and the errors for passing them."""

import math

from qaa_framework._model import Domain, Oracle
from qaa_framework._spectra import timing
from qaa_framework._support import ANY_SIZE_REMEDY, Limit

# At the ceiling, the levels take about a terabyte.
LEVELS = Limit(
    "spectrum_levels",
    2**22,
    "Levels kept apart; past it, the middle ones are binned.",
    ceiling=2**33,
)
CONVOLUTION_STEPS = Limit("convolution_steps", 2e8, "Steps in the convolution of a linear cost.")
ENUMERATED_VARIABLES = Limit(
    "enumerated_variables", 34, "Variables of a QUBO whose strings are all visited."
)
LISTED_VARIABLES = Limit(
    "listed_variables", 26, "Variables of an enumerated cost that is not a QUBO."
)
# The seconds that one pass may take at the default limit, which double with each variable that the
# limit is raised by. Less would refuse an ordinary QUBO of 34 variables with a few constraints.
_SLOWEST_PASS = 300
# Adding two counts is charged one more step for each this many bits of their length. It is an
# estimate of the speed of Python's long integers, with no recorded measurement.
_BITS_PER_STEP = 1500

# Up to this many strings are enumerated in memory, and draws look them up in a table. It is a
# judgement: the keys take 134 MB, and NumPy counts them in less time than Numba takes to load.
MAX_IN_MEMORY_STRINGS = 2**24
# The strings at each end of a larger spectrum that are kept for draws. It is a judgement.
KEPT_AT_EACH_END = 2**21
# What a user can do instead of computing a spectrum, whichever command needed it.
WITHOUT_A_SPECTRUM = (
    f"{ANY_SIZE_REMEDY} "
    "A ramp on a backend that runs circuits needs no spectrum: --dry-run prices one on a device."
)

_TIME_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def enumeration_cost(oracle: Oracle, domain: Domain) -> tuple[Limit, float]:
    """Give the limit that applies to enumerating this problem, and the estimated seconds."""
    limit, kind = (
        ENUMERATED_VARIABLES,
        "integer" if oracle.is_integer and oracle.magnitude < 1e7 else "real",
    )
    forms = [oracle, *(condition.form for condition in domain.conditions)]
    if any(form.degree > 2 or form.patterns for form in forms):
        limit, kind = LISTED_VARIABLES, "general"
    bits = math.log2(domain.size)
    seconds = (
        timing.PER_STRING[kind] + timing.PER_CONDITION * len(domain.conditions)
    ) * 2.0 ** min(bits, 1000)
    return limit, float(seconds)


def check_enumeration(oracle: Oracle, domain: Domain, width_note: str = "") -> None:
    """Refuse if there are too many strings. 2^n searched strings count as n variables.

    `width_note` is a sentence for the error, which says why variable elimination does not help.
    """
    (limit, seconds), bits = enumeration_cost(oracle, domain), math.log2(domain.size)
    has_too_many_levels = oracle.is_linear and domain.is_unconstrained
    levels_note = f" has over {LEVELS.value:,.0f} levels, and" if has_too_many_levels else ""
    strings = f"2^{round(bits, 1):g} strings{' of its start state' if domain.groups else ''}"
    limit.check(
        bits,
        f"The spectrum of {oracle.qubits} variables{levels_note} needs all {strings} "
        f"visited, which would take {format_duration(seconds)} on one core. A solve visits them "
        f"several times, in {format_duration(timing.PASSES_OF_A_SOLVE * seconds)}.{width_note}",
        f"Round the weights to fewer digits. {ANY_SIZE_REMEDY}"
        if has_too_many_levels
        else f"Use fewer variables. {WITHOUT_A_SPECTRUM}",
        is_hopeless=seconds > timing.HOPELESS,
    )


def check_pass(oracle: Oracle, domain: Domain, seconds: float) -> None:
    """Refuse a pass that its constraints make as slow as one over too many variables."""
    limit = enumeration_cost(oracle, domain)[0]
    if seconds > _SLOWEST_PASS:
        variables = limit.default + math.log2(seconds / _SLOWEST_PASS)
        limit.check(
            variables,
            f"The spectrum needs 2^{math.log2(domain.size):.1f} strings visited. Under these "
            f"constraints that would take {format_duration(seconds)} on one core, so they count as "
            f"{math.ceil(variables)} variables.",
            f"Use fewer variables. {WITHOUT_A_SPECTRUM}",
            is_hopeless=seconds > timing.HOPELESS,
        )


def convolution_steps(additions: int, qubits: int) -> int:
    """Convert additions to steps. Counts have up to `qubits` bits, and long ones take longer."""
    return additions * (1 + qubits // _BITS_PER_STEP)


def check_convolution(additions: int, qubits: int) -> None:
    """Refuse a convolution that needs too many additions."""
    steps = convolution_steps(additions, qubits)
    if steps > CONVOLUTION_STEPS.value:
        CONVOLUTION_STEPS.check(
            steps,
            f"Convolving the weights needs some {steps:.2g} steps, which would take "
            f"{format_duration(steps * timing.PER_ADDITION)}.",
            f"Use fewer or smaller weights. {ANY_SIZE_REMEDY}",
        )


def format_duration(seconds: float) -> str:
    """Write an estimated time to two digits, such as "about 3.5 hours"."""
    if seconds < 1:
        return "under a second"
    name, length = next((unit for unit in _TIME_UNITS if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"about {float(f'{seconds / length:.2g}'):,g} {name}"
