"""Builds linear problems, weighted sums of bits, including the paper's three sets of weights."""

import re
from collections.abc import Hashable, Sequence
from typing import Any

from qaa_builtin.problems.size import checked_size
from qaa_framework import InputError, Oracle, Problem
from qaa_framework.plugin import Component, Option, format_number, hookimpl, parse_number

# fmt: off
_PAPER_WEIGHTS = {
    "w2": (-44, -35, -33, -32, -23, -20, -11, -11, -10, -4, 2, 6, 9, 11, 11, 17, 21, 34, 40, 43),
    # The paper calls this 40 qubits, but prints 41 weights.
    "w3": (
        -731, -722, -676, -668, -663, -662, -564, -563, -555, -409, -209, -189, -135, -43, 1, 3,
        28, 48, 73, 127, 139, 156, 160, 286, 307, 308, 427, 461, 490, 512, 548, 551, 568, 583, 589,
        642, 776, 917, 929, 948, 949,
    ),
}
# fmt: on
_WEIGHTS_SHOWN = 8


def linear_problem(
    weights: Sequence[float], *, variables: Sequence[Hashable] = (), source: str = ""
) -> Problem:
    """The cost sum(weights[i] * x[i]). `source` says where the weights came from."""
    if len(weights) == 0:
        raise InputError("There are no weights.", "Give at least one, as in --weights 1,2,4.")
    shown = ", ".join(map(format_number, weights[:_WEIGHTS_SHOWN]))
    if len(weights) > _WEIGHTS_SHOWN:
        shown += f", ..., {format_number(weights[-1])}"
    return Problem(
        "linear",
        Oracle(len(weights), {(index,): weight for index, weight in enumerate(weights)}),
        variables=variables,
        description=f"Weights {shown}" + (f" ({source})." if source else "."),
        default_strategy="exact",
    )


def _parse_weights(value: Any) -> tuple[float, ...]:
    if not isinstance(value, str):
        return tuple(map(parse_number, value))
    text = value.strip().strip("[]()").strip()
    if "," in text and re.search(r";|\d,\d+\s+[^\s,]|\d,0\d", text):
        raise InputError(
            f"The commas in {value!r} could be decimal marks or group thousands.",
            "Separate weights with commas and write decimals with a point, as in 1.5,2.",
        )
    return tuple(map(parse_number, re.split(r"\s*[,;]\s*|\s+", text))) if text else ()


def _create(weights: Sequence[float] | None, qubits: int | None, instance: str | None) -> Problem:
    if weights is not None and instance is not None:
        raise InputError("--weights and --instance each give the weights.", "Give only one.")
    source = ""
    if instance in _PAPER_WEIGHTS:
        weights = _PAPER_WEIGHTS[instance]
        source = f"the paper's {instance}, with all {len(weights)} weights as printed"
    elif weights is None:
        weights, source = range(1, checked_size(qubits, default=5) + 1), "the paper's w1"
    if qubits is not None and qubits != len(weights):
        raise InputError(
            f"--qubits is {qubits}, but there are {len(weights)} weights.", "Leave out --qubits."
        )
    return linear_problem(weights, source=source)


@hookimpl
def qaa_problems() -> list[Component]:
    options = (
        Option("weights", _parse_weights, None, "The weights, separated by commas."),
        Option("qubits", int, None, "Use the weights 1 to N; 5 if nothing else is given."),
        Option("instance", str.lower, None, "Weights from the paper.", ("w1", *_PAPER_WEIGHTS)),
    )
    return [Component("linear", "A weighted sum of bits.", _create, options=options, default=True)]
