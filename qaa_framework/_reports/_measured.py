"""`Measured`, the shares of a run's shots that hit the target or were feasible."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measured:
    """The shares of the shots that match a `Prediction`, each with its standard error.

    Only feasible strings count as the target. Under the threshold oracle, better ones count too.
    """

    p_target: float | None = None
    p_target_error: float | None = None
    p_with_inverse: float | None = None
    p_with_inverse_error: float | None = None
    p_feasible: float | None = None
    p_feasible_error: float | None = None
