from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_backends() -> list[Component]:
    return []
