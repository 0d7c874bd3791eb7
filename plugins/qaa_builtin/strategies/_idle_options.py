"""Names the options that the user gave, and that have no effect on a plan."""

from dataclasses import replace

from qaa_framework import Plan


def with_idle_options(plan: Plan, reason: str, **options: object) -> Plan:
    """The plan, with a warning for each option that is not None. `reason` follows "since"."""
    warnings = [
        f"Option '{name}' has no effect, since {reason}."
        for name, value in options.items()
        if value is not None
    ]
    return replace(plan, warnings=(*plan.warnings, *warnings)) if warnings else plan
