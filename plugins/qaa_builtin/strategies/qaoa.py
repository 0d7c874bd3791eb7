from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_strategies() -> list[Component]:
    return []
