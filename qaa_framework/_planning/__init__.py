"""The interfaces of strategies and methods, and the steps that get a plan from a strategy."""

from qaa_framework._planning._make_plan import (
    blind_if_claimed,
    check_constraints,
    ignored_setting,
    make_plan,
    plan_request,
    plan_with,
    strategy_for,
)
from qaa_framework._planning._manual import given_plan_strategy
from qaa_framework._planning._method import Finding, Method, Search
from qaa_framework._planning._strategy import PlanRequest, Strategy

__all__ = [
    "Finding",
    "Method",
    "PlanRequest",
    "Search",
    "Strategy",
    "blind_if_claimed",
    "check_constraints",
    "given_plan_strategy",
    "ignored_setting",
    "make_plan",
    "plan_request",
    "plan_with",
    "strategy_for",
]
