"""The core's commands, one in each file, registered through the hook that any plugin uses."""

from qaa_framework._support import Component, hookimpl

_SUMMARIES = {
    "run": "Plan, execute and report.",
    "solve": "Seek the optimum without being told it.",
    "inspect": "Show how a problem was read, and its spectrum.",
    "scan": "Find the resonances of peak probability against ps.",
    "circuit": "Build, count, draw or export a run's circuit.",
    "estimate": "Estimate the error-corrected machine and the time that a problem needs.",
    "resume": "Finish a recorded run.",
    "show": "Report on a recorded run, offline.",
    "plugins": "List what is installed, what failed to load, and the limits.",
}


@hookimpl
def qaa_commands() -> list[Component]:
    return [
        Component(name, summary, f"qaa_framework.cli._commands._{name}:{name}_command")
        for name, summary in _SUMMARIES.items()
    ]
