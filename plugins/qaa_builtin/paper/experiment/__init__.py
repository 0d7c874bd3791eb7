from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_commands() -> list[Component]:
    return []
