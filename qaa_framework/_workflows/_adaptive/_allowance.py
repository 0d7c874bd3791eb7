"""Holds the new rounds of a stage to the circuits, jobs and price that its estimate stated."""

import math
import time

from qaa_framework._jobs import Charge, Loop, Sweep
from qaa_framework._support import ExecutionError

# Relative. It keeps floating-point error in the running total from refusing the last round.
_PRICE_TOLERANCE = 1e-9
# The seconds to wait before each new request for a price that could not be had. A judgement.
PRICE_PAUSES = (1.0, 4.0, 15.0)


class Allowance:
    """What is left of the `agreed` charge. With no charge, nothing may be run.

    A local device sets no limit in dollars, and nor does a price that was agreed to as unknown.
    """

    def __init__(self, agreed: Charge | None) -> None:
        self._circuits, self._jobs = (agreed.circuits, agreed.jobs) if agreed else (0, 0)
        usd = agreed.quote.usd if agreed and agreed.device.is_remote else None
        self._usd = math.inf if usd is None else usd * (1 + _PRICE_TOLERANCE)

    def take(self, sweep: Sweep, loop: Loop) -> str | None:
        """Deduct one round, or else say which limit it would pass."""
        charge = self._priced(sweep, loop)
        if charge.circuits > self._circuits or charge.jobs > self._jobs:
            return "The next round would have passed the circuits or jobs of the estimate."
        if (usd := charge.quote.usd or 0.0) > self._usd:
            return "The next round would have passed the price agreed to."
        self._circuits -= charge.circuits
        self._jobs -= charge.jobs
        self._usd -= usd
        return None

    def _priced(self, sweep: Sweep, loop: Loop) -> Charge:
        """The round's charge, whose price is known if there is a limit to compare it with."""
        pauses = iter(PRICE_PAUSES)
        while (charge := loop.charge(sweep)).quote.usd is None and self._usd < math.inf:
            if (pause := next(pauses, None)) is None:
                raise ExecutionError(
                    "The price of the next round could not be had, so it could not be held to the "
                    f"price agreed to, and was not sent. {charge.quote.basis}",
                    "Go on later with 'qaa resume'.",
                )
            time.sleep(pause)
        return charge
