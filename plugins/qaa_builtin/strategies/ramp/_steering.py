"""Steers the weight of a ramp's penalty by the measured share of feasible shots."""

DEFAULT_PENALTY_WEIGHT = 2.0
FEWEST_SHOTS_TO_STEER = 16
"""With fewer shots, chance alone would often move a weight that is right."""

# The constants were tuned on the families of tests/benchmarks/penalty_steering.py.
# Below this range the ramp piles onto infeasible strings. Above it, the penalty hides the cost.
_LOW_SHARE, _HIGH_SHARE = 0.25, 0.7
# Doublings of the weight for a whole unit of share. More overshoots, and fewer wastes rounds.
_GAIN = 2.0
# Noise, or a weighted equality, keeps the share low at any weight. A heavier penalty would then
# only hide the cost. A lighter one is soon too light even for constraints that seldom bind.
_LIGHTEST, _HEAVIEST = 1.0, 8.0


def steered_weight(weight: float, feasible_share: float) -> float:
    """The penalty weight for the next round, which is between 1 and 8.

    It rises if few shots were feasible, falls if nearly all were, and otherwise stays, so that the
    circuit need not be compiled again. One step about doubles or halves it at most.

    Args:
        weight: The `Ramp.penalty_weight` of the last round. Start at `DEFAULT_PENALTY_WEIGHT`.
        feasible_share: Of at least `FEWEST_SHOTS_TO_STEER` shots at that weight. Leave out shots
            that break an "exactly c of" group, since only noise does that.

    Examples:
        >>> [round(steered_weight(2, share), 1) for share in (0, 0.5, 0.9)]
        [3.9, 2, 1.1]
    """
    if not _LOW_SHARE <= feasible_share <= _HIGH_SHARE:
        weight *= 2 ** (_GAIN * ((_LOW_SHARE + _HIGH_SHARE) / 2 - feasible_share))
    return min(max(weight, _LIGHTEST), _HEAVIEST)
