"""Gets the user's consent to an estimate, and enforces the spending cap and time allowance."""

from collections.abc import Callable

import numpy as np

from qaa_framework._jobs._messages import notice
from qaa_framework._jobs.billing._estimate import Estimate, format_usd
from qaa_framework._support import InputError, parse_number

Consent = bool | Callable[[Estimate], bool]
"""True to agree beforehand, or a function that sees the estimate and returns True to agree."""


class ConsentError(InputError):
    """Work for a cloud device was not agreed to, and was not sent."""

    estimate: Estimate


class _CappedConsent:
    """A consent with a cap on the total that it agrees to, however often it is asked."""

    def __init__(self, yes: Consent, max_usd: float) -> None:
        self.yes, self.max_usd, self.agreed_usd = checked_consent(yes), max_usd, 0.0

    def __call__(self, estimate: Estimate) -> bool:
        obtain_consent(self.yes, estimate)
        self.agreed_usd += estimate.usd or 0
        return True


def with_spending_cap(yes: Consent, max_usd: float | None) -> Consent:
    """Wrap `yes` so that it refuses an unknown cost, or estimates that add up to over `max_usd`."""
    if max_usd is None:
        return yes
    if isinstance(max_usd, bool) or not (most := parse_number(max_usd)) >= 0:
        raise InputError(f"--max-usd cannot be {max_usd!r}.", "Give US dollars, 0 or more.")
    return _CappedConsent(yes, most)


def checked_consent(yes: Consent) -> Consent:
    if callable(yes) or isinstance(yes, bool | np.bool_):
        return yes
    raise InputError(f"'yes' cannot be {yes!r}.", "Give True, or a function of the estimate.")


def reason_to_refuse(yes: Consent, estimate: Estimate) -> ConsentError | None:
    """The error for work that passes the cap or the account's time, which consent cannot lift."""
    if isinstance(yes, _CappedConsent) and estimate.needs_consent:
        cap, usd = f"--max-usd {yes.max_usd:,.10g}", estimate.usd
        if usd is None:
            return ConsentError(
                f"The cost is unknown, so it cannot be held to {cap}: {estimate}.",
                "Look up the vendor's price, and leave out --max-usd to agree to it.",
            )
        if round(yes.agreed_usd + usd, 9) > round(yes.max_usd, 9):
            earlier = f" after {format_usd(yes.agreed_usd)} already" if yes.agreed_usd else ""
            return ConsentError(
                f"The estimate is above {cap}{earlier}: {estimate}.",
                "Use fewer shots or circuits, or raise --max-usd.",
            )
    for charge in estimate.charges:
        if (left := charge.device.seconds_left) is not None:
            same = (each for each in estimate.charges if each.sweep.backend == charge.sweep.backend)
            seconds = sum(each.quote.seconds or 0 for each in same if each.device.is_remote)
            if seconds > left:
                return ConsentError(
                    f"The work would take about {seconds:,.1f} s on {charge.device.name}, and the "
                    f"account has {left:,g} s left, so it would be stopped and still billed.",
                    "Use fewer shots or circuits, or get more time.",
                )
    return None


def obtain_consent(yes: Consent, estimate: Estimate) -> None:
    """Raise `ConsentError` unless the work stays on this machine or the user agrees to it."""
    if not estimate.needs_consent:
        return
    try:
        if refusal := reason_to_refuse(yes, estimate):
            raise refusal
        if callable(yes):
            answer = yes(estimate)
            if not (isinstance(answer, bool | np.bool_) and answer):  # "no" is true in Python
                raise ConsentError(f"Declined, and not sent: {estimate}.")
            return
        for warning in estimate.warnings:
            notice(f"Warning: {warning}")
        if not yes:
            raise ConsentError(f"This would send {estimate}.", "To agree, pass yes=True.")
        notice(f"Sending {estimate}.")
    except ConsentError as error:
        error.estimate = estimate
        raise
