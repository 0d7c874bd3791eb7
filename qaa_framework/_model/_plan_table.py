"""A plan, for people."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qaa_framework._support import angle_text, format_number, short_list
from qaa_framework.output import Table

if TYPE_CHECKING:
    from qaa_framework._model._plan import Plan

_KNOWLEDGE = {
    "coefficients": "only the coefficients and the target's value",
    "measurements": "counts measured on the device",
    "spectrum": "the spectrum, which already holds the answer: this is no quantum speed-up",
}
_RULES = {
    "cost": "the phase ps C",
    "symmetric": "the phase +/-(pi + ps (C - T)), by a sign qubit",
    "threshold": "the phase ps on every string at least as good as the target",
}


def plan_table(plan: Plan) -> Table:
    theta = angle_text(plan.theta)
    if plan.blocks:
        theta = f"by block: {short_list([angle_text(block.theta) for block in plan.blocks])}"
    rows = [
        ("Strategy", plan.strategy),
        ("Target", "none" if plan.target is None else f"cost {format_number(plan.target)}"),
        ("Oracle", _rule_text(plan)),
        ("Angles", f"ps = {angle_text(plan.ps)}; theta = {theta}"),
        ("Iterations", f"k = {plan.iterations}"),
        ("Had to know", _KNOWLEDGE[plan.knowledge]),
    ]
    if plan.tuning_calls:
        rows.append(("Tuning", f"{plan.tuning_calls:,} oracle calls"))
    return Table("Plan", None, rows + [("Note", note) for note in plan.notes])


def _rule_text(plan: Plan) -> str:
    parts = [f"{plan.oracle}: {_RULES[plan.oracle]}"]
    if plan.slack_qubits:
        parts.append(f"slack qubits: {plan.slack_qubits}")
    if plan.unit is not None:
        parts.append(f"costs rounded to {plan.unit:.6g}")
    if plan.aim is not None:
        parts.append(f"aimed at {format_number(plan.aim)}")
    return "; ".join(parts)
