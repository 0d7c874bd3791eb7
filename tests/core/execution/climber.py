"""A strategy that measures while it plans."""

from contextlib import suppress

from qaa_framework import ExecutionError, Plan
from qaa_framework.plugin import Budget, Component, Option, Strategy, hookimpl


class Climber(Strategy):
    """Three rounds of two trials, each round depending on the counts of the last."""

    stated = Budget(circuits=6, shots=50, iterations=2)
    shots, iterations, final_iterations, drift = 50, 2, 2, 0.0

    @hookimpl
    def qaa_strategies(self):
        return [Component("climb", "", self._with, options=[Option("step", float, 0.2, "")])]

    def _with(self, step):
        self.step = step
        return self

    def budget(self, request):
        return self.stated

    def plan(self, request):
        ps, theta = 0.1 + self.drift + request.seed % 7 / 100, request.theta or 3.0
        for _ in range(3 if request.measure else 0):
            trials = [Plan(ps + shift * self.step, theta, self.iterations) for shift in (1, 2)]
            with suppress(ExecutionError):  # a careless strategy
                scores = [counts.get("001", 0) for counts in request.measure(trials, self.shots)]
                ps = trials[scores.index(max(scores))].ps + max(scores) / 1000
        return Plan(ps, theta, self.final_iterations, target=-5)
