"""What every layer needs: errors, numbers, bit strings, limits and the plugin registry."""

from qaa_framework._support._bits import Bits, Counts, Floats, from_indices, to_array, to_strings
from qaa_framework._support._component import Component, Option, split_options
from qaa_framework._support._errors import (
    DISTRIBUTION,
    ExecutionError,
    InfeasibleError,
    InputError,
    LimitError,
    MissingExtraError,
    QaaError,
    import_optional,
    install_command,
    refuse_if_out_of_memory,
    unknown_name,
)
from qaa_framework._support._hooks import Hooks, hookimpl
from qaa_framework._support._immutable import FrozenMapping, cached_per_object
from qaa_framework._support._jit import jit_kernel
from qaa_framework._support._limits import Limit, declared_limits, limit_overrides, limits
from qaa_framework._support._numbers import (
    PI,
    PiMultiple,
    angle_text,
    count_text,
    format_number,
    int_if_whole,
    parse_angle,
    parse_number,
    short_list,
    whole_number,
)
from qaa_framework._support._registry import (
    KINDS,
    PLURALS,
    Entry,
    Kind,
    Origin,
    add_plugin,
    component,
    components,
    disable_plugin,
    registry,
)

derived = cached_per_object  # RENAMED
tidy = int_if_whole  # RENAMED
compiled = jit_kernel  # RENAMED
enough_memory = refuse_if_out_of_memory  # RENAMED

__all__ = [
    "DISTRIBUTION",
    "KINDS",
    "PI",
    "PLURALS",
    "Bits",
    "Component",
    "Counts",
    "Entry",
    "ExecutionError",
    "Floats",
    "FrozenMapping",
    "Hooks",
    "InfeasibleError",
    "InputError",
    "Kind",
    "Limit",
    "LimitError",
    "MissingExtraError",
    "Option",
    "Origin",
    "PiMultiple",
    "QaaError",
    "add_plugin",
    "angle_text",
    "cached_per_object",
    "compiled",
    "component",
    "components",
    "count_text",
    "declared_limits",
    "derived",
    "disable_plugin",
    "enough_memory",
    "format_number",
    "from_indices",
    "hookimpl",
    "import_optional",
    "install_command",
    "int_if_whole",
    "jit_kernel",
    "limit_overrides",
    "limits",
    "parse_angle",
    "parse_number",
    "refuse_if_out_of_memory",
    "registry",
    "short_list",
    "split_options",
    "tidy",
    "to_array",
    "to_strings",
    "unknown_name",
    "whole_number",
]
