"""A plugin file, and a task that reports what a worker sees."""

from qaa_framework import make_plan, make_problem
from qaa_framework._spectra.limits import LEVELS
from qaa_framework.plugin import components

SOURCE = """
from qaa_framework import Plan
from qaa_framework.plugin import Component, Strategy, hookimpl

class Seven(Strategy):
    def plan(self, request):
        return Plan(0.1, 0.2, 7, target=request.checked_target())

@hookimpl
def qaa_strategies():
    return [Component("seven", "Seven iterations.", Seven)]
"""


def progress_listener():
    def surroundings(_):  # a closure, so that workers need not import the tests
        names = {each.name for each in components("strategy")}
        plan = make_plan(make_problem(), strategy="seven") if "seven" in names else None
        return plan and plan.iterations, "exact" in names, LEVELS.value

    return surroundings
