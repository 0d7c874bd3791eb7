"""Chooses the shots of a solve's rounds when the user does not, from limits and prices."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from qaa_framework._jobs import Charge, Loop, Setup
from qaa_framework._support import InputError

# Trial values, in order. They include the common minimums: IonQ's devices on Braket, for example,
# need 100, or 2,500 with debiasing.
_TRIAL_SHOTS = (1, 10, 100, 500, 1000, 2500)
# More shots are taken while a job costs at most this many times as much as with the fewest. It is a
# judgement, from dense QUBOs of 7 to 14 variables, on which ten times the shots divided the number
# of rounds by 1.3 to 2.2.
_PRICE_RISE_ALLOWED = 1.5


def with_fewest_shots(loop: Loop, setup: Setup) -> Setup:
    """The setup with the fewest shots that the device takes, or its refusal of the most tried."""
    connection = loop.connections.connect(setup)
    *earlier, last = (replace(setup, shots=shots) for shots in _TRIAL_SHOTS)
    for candidate in earlier:
        with suppress(InputError):
            connection.check_shots(candidate)
            return candidate
    connection.check_shots(last)
    return last


def economical_shots(loop: Loop, setup: Setup, charges: Sequence[Charge]) -> int:
    """The most shots that cost little more than those of `setup`, whose `charges` these are.

    Where much of a job's price is fixed, further shots are nearly free, and they save whole rounds.
    A round never gets more shots than there are strings. Free work, and work with no known price,
    keeps the fewest.
    """
    # A stage that chose its own number of shots is not affected.
    rounds = [each.sweep for each in charges if each.quote.usd and each.sweep.shots == setup.shots]
    if not rounds:
        return setup.shots
    longest, chosen = rounds[-1], setup.shots  # the last stage confirms, and takes the most rounds
    allowed = _PRICE_RISE_ALLOWED * (loop.charge(longest).quote.usd or 0)
    with suppress(InputError):  # the device refuses so many
        for shots in (
            n for n in _TRIAL_SHOTS if setup.shots < n <= setup.problem.search_domain.size
        ):
            charge = loop.charge(replace(longest, shots=shots))
            if charge.jobs > 1 or charge.quote.usd is None or charge.quote.usd > allowed:
                break
            chosen = shots
    return chosen
