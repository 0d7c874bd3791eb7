"""Regenerates every figure and table of the paper that needs no hardware.

`_reproduce` lists them. `_linear`, `_levels`, `_appendix` and `_devices` compute them, and each
writes its files and claims through the `Exhibit` of `_exhibit`.
"""

from qaa_builtin.paper.reproduce._exhibit import Claim
from qaa_builtin.paper.reproduce._reproduce import Reproduction, reproduce
from qaa_framework.plugin import Component, hookimpl

__all__ = ["Claim", "Reproduction", "reproduce"]


@hookimpl
def qaa_commands() -> list[Component]:
    summary = "Regenerate the paper's figures and tables, and check its claims."
    return [Component("reproduce", summary, f"{__name__}._command:reproduce_command")]
