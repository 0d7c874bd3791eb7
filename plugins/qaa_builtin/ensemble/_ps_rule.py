"""Sets the ps that a strategy chose beside the paper's rule, pi / (mean - optimum)."""

import math
from typing import Any

# A linear cost resonates at the rule's ps, and next at three times that. A much smaller ratio would
# flag the first resonance of a skewed spectrum, and one of 3 would miss the second.
DISTANT_RATIO = 2


def rule_columns(
    mean: float | None, optimum: float | None, chosen_ps: float | None
) -> dict[str, Any]:
    """A row's comparison with the rule. `chosen_ps` is None if the rule does not concern its plan.

    The sign of ps is ignored: negating both ps and theta changes no probability.
    """
    if mean is None or optimum is None or mean == optimum:
        return {}
    rule = math.pi / (mean - optimum)
    if not chosen_ps:
        return {"rule_ps": rule}
    ratio = abs(chosen_ps / rule)
    return {"rule_ps": rule, "ps_over_rule": ratio, "distant_resonance": ratio > DISTANT_RATIO}
