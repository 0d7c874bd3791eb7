"""What every plugin needs to register itself, and the interface of a strategy."""

from qaa_framework._errors import unknown_name
from qaa_framework._limits import Limit
from qaa_framework._numbers import format_number, parse_angle, parse_number, whole_number
from qaa_framework._plugins.component import Component, Option, split_options
from qaa_framework._plugins.registry import component, components
from qaa_framework._strategy import Budget, PlanRequest, Strategy
from qaa_framework.hookspecs import hookimpl

__all__ = [
    "Budget",
    "Component",
    "Limit",
    "Option",
    "PlanRequest",
    "Strategy",
    "component",
    "components",
    "format_number",
    "hookimpl",
    "parse_angle",
    "parse_number",
    "split_options",
    "unknown_name",
    "whole_number",
]
