"""How much work a spectrum may be."""

from qaa_framework._limits import Limit
from qaa_framework._oracle import Oracle

LEVELS = Limit("spectrum_levels", 2**22, "Levels kept apart; past it, the middle ones are binned.")
ADDITIONS = Limit("convolution_steps", 2e8, "Additions in the convolution of a linear cost.")
QUADRATIC = Limit("enumerated_variables", 34, "Variables of a QUBO whose strings are all visited.")
GENERAL = Limit("listed_variables", 26, "The same, for a cost that is not linear or quadratic.")

# Seconds on one core, for estimates only.
_PER_ADDITION = 8e-8
_PER_STRING = {"integer": 6e-10, "real": 6e-9, "general": 5e-8}
_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60))


def is_quadratic(oracle: Oracle) -> bool:
    return oracle.degree <= 2 and not oracle.patterns


def check_enumeration(oracle: Oracle) -> None:
    limit, kind = QUADRATIC, "integer" if oracle.is_integer and oracle.magnitude < 1e7 else "real"
    if not is_quadratic(oracle):
        limit, kind = GENERAL, "general"
    seconds = _PER_STRING[kind] * 2.0 ** min(oracle.qubits, 1000)
    crowded = f" has over {LEVELS.value:,.0f} levels, and" if oracle.is_linear else ""
    limit.check(
        oracle.qubits,
        f"The spectrum of {oracle.qubits} variables{crowded} needs all 2^{oracle.qubits} strings "
        f"visited, which would take {_about(seconds)} on one core.",
        "Round the weights to fewer digits."
        if oracle.is_linear
        else "Use fewer variables, or a strategy that does not read the spectrum.",
    )


def check_additions(additions: int) -> None:
    if additions <= ADDITIONS.value:
        return
    ADDITIONS.check(
        additions,
        f"Convolving the weights needs some {additions:.2g} additions, which would take "
        f"{_about(additions * _PER_ADDITION)}.",
        "Use fewer or smaller weights.",
    )


def _about(seconds: float) -> str:
    name, length = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("seconds", 1))
    return f"about {float(f'{seconds / length:.2g}'):,g} {name}"
