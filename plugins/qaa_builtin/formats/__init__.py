from qaa_framework.plugin import Component, hookimpl


@hookimpl
def qaa_formats() -> list[Component]:
    return []
