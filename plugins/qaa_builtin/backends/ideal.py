"""The default `ideal` backend, which samples a plan's noiseless result without a circuit."""

from qaa_framework import Counts, Plan, Problem
from qaa_framework.backends import Device, PlanBackend, Settings
from qaa_framework.plugin import Component, hookimpl, unknown_name
from qaa_framework.simulation import sample


class Ideal(PlanBackend):
    honours_constraints = True
    honours_penalties = True
    honours_start_states = True
    phase_rules = ("cost", "symmetric", "threshold")

    def __init__(self, settings: Settings) -> None:
        if settings.device not in (None, "ideal"):
            raise unknown_name("device of the backend 'ideal':", settings.device, ["ideal"])
        unused = ("Mitigation was not applied: there is no noise.",) if settings.mitigation else ()
        description = "A noiseless simulation on this machine, with no circuit."
        self.device = Device("ideal", "ideal", description, warnings=unused)

    def sample(self, problem: Problem, plan: Plan, shots: int, seed: int) -> Counts:
        return sample(problem, plan, shots, seed)


@hookimpl
def qaa_backends() -> list[Component]:
    return [Component("ideal", "Noiseless, with no circuit; the fastest.", Ideal, default=True)]
