"""Built-in circuits for the multi-controlled phase gate."""

from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_decompositions() -> list[Component]:
    return [
        Component("gray", "The paper's Gray code.", f"{__name__}.gray:Gray", default=True),
    ]
