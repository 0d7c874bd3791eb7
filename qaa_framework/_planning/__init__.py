"""The interfaces of strategies and methods, and the steps that get a plan from a strategy."""

from qaa_framework._planning._make_plan import (
    blind_if_claimed,
    check_constraints,
    check_start_is_honoured,
    first_that_sets,
    ignored_setting,
    make_plan,
    plan_request,
    plan_with,
    strategy_for,
)
from qaa_framework._planning._manual import given_plan_strategy
from qaa_framework._planning._method import (
    NO_RULE,
    Confirmation,
    ConfirmingMethod,
    Finding,
    Method,
    Search,
    cost_bound,
)
from qaa_framework._planning._method_options import (
    CONFIRM,
    CONFIRM_WITH,
    confirming_component,
    delegated_options,
    method_options,
)
from qaa_framework._planning._start import UNIFORM, StartLike, is_start_name, start_state
from qaa_framework._planning._strategy import PlanRequest, Strategy

__all__ = [
    "CONFIRM",
    "CONFIRM_WITH",
    "NO_RULE",
    "UNIFORM",
    "Confirmation",
    "ConfirmingMethod",
    "Finding",
    "Method",
    "PlanRequest",
    "Search",
    "StartLike",
    "Strategy",
    "blind_if_claimed",
    "check_constraints",
    "check_start_is_honoured",
    "confirming_component",
    "cost_bound",
    "delegated_options",
    "first_that_sets",
    "given_plan_strategy",
    "ignored_setting",
    "is_start_name",
    "make_plan",
    "method_options",
    "plan_request",
    "plan_with",
    "start_state",
    "strategy_for",
]
