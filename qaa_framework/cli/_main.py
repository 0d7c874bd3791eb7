"""The ``qaa`` group, whose commands all come from plugins, and its shortcut ``qaa-run``."""

import click
from click.shell_completion import CompletionItem

from qaa_framework._support import DISTRIBUTION, component, components
from qaa_framework.cli._base_command import (
    CONTEXT_SETTINGS,
    GuardedCommand,
    plain_errors,
    plugin_flags,
    safeguarded,
)

_version_flag = click.version_option(package_name=DISTRIBUTION, prog_name=DISTRIBUTION)


class _PluginGroup(GuardedCommand, click.Group):
    """Lists commands from their summaries, and imports only the one that runs."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [each.name for each in components("command")]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if ctx.resilient_parsing and cmd_name not in self.list_commands(ctx):
            return None
        with plain_errors():
            found: click.Command = component("command", cmd_name).load()
        return safeguarded(found)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(each.name, each.summary) for each in components("command")])
        with formatter.section("Example"):
            formatter.write_text("qaa run --problem linear --backend ionq")

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        return [
            CompletionItem(each.name, help=each.summary)
            for each in components("command")
            if each.name.startswith(incomplete)
        ] + click.Command.shell_complete(self, ctx, incomplete)


@click.group("qaa", cls=_PluginGroup, params=plugin_flags(), context_settings=CONTEXT_SETTINGS)
@_version_flag
def main() -> None:
    """Quantum amplitude amplification with cost oracles."""


def run_main() -> None:
    from qaa_framework.cli._commands._run import run_command

    _version_flag(run_command)(prog_name="qaa-run")
