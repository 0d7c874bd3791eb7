"""What every plugin needs to register itself, and the interfaces of a strategy and a method."""

from qaa_framework._model import Budget, Rounding, rounded
from qaa_framework._planning import Finding, Method, PlanRequest, Search, Strategy
from qaa_framework._support import (
    Component,
    Limit,
    Option,
    component,
    components,
    format_number,
    hookimpl,
    parse_angle,
    parse_number,
    short_list,
    split_options,
    unknown_name,
    whole_number,
)

__all__ = [
    "Budget",
    "Component",
    "Finding",
    "Limit",
    "Method",
    "Option",
    "PlanRequest",
    "Rounding",
    "Search",
    "Strategy",
    "component",
    "components",
    "format_number",
    "hookimpl",
    "parse_angle",
    "parse_number",
    "rounded",
    "short_list",
    "split_options",
    "unknown_name",
    "whole_number",
]
