"""Escapes control characters, and holds the device labels and JSON version that reports share."""

import unicodedata

JSON_FORMAT = 1
"""The value of "format" in every object that ``--json`` prints."""

KIND_LABELS = {
    "ideal": "Noiseless simulation, not quantum hardware",
    "emulator": "Local emulator, not quantum hardware",
    "cloud-simulator": "Cloud simulator, not quantum hardware",
    "hardware": "Quantum hardware",
}
"""How every report and picture names each kind of device."""


def plain(text: object) -> str:
    """One line of text with control characters made visible, so that none acts on a terminal.

    Args:
        text: Anything, as `str` shows it.

    Returns:
        The text, with such characters as escapes.

    Examples:
        >>> plain('a' + chr(27)) == ascii('a' + chr(27))[1:-1]
        True
    """
    return "".join(
        char.encode("unicode_escape").decode()
        if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp")
        else char
        for char in str(text)
    )
