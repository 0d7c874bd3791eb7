"""Short parity networks for sparse coupling graphs, in the notation of `Network`."""

FREE: dict[int, dict[str, tuple[str, ...]]] = {
    3: {
        "line": ("01 01 21 12 01 21 01", "01 21 01 12 21 0z1", "01 21 10 01 12"),
    },
    4: {
        "T": (
            "21 31 01 13 21 31 01 13 21 13 10 21 01 21 13",
            "21 01 12 31 21 01 12 31 21 01 12 13 31 0z1",
            "13 21 01 31 10 21 31 01 12 31 12",
        ),
        "line": (
            "01 21 32 21 01 12 32 21 12 23 01 12 32 21 01 12 01",
            "01 21 10 32 21 01 32 21 10 32 21 01 32 21 10",
        ),
    },
    5: {
        "T": (
            "12 42 12 01 32 21 42 12 01 12 32 21 42 21 01 23 12 32 42 21 32 12 01 24 12 42 21 12 "
            "01 23 12 01",
            "10 12 24 32 21 42 12 01 12 32 21 42 12 32 24 12 01 12 42 21 32 10 24 21 01 12 23",
        ),
    },
}
"""By size and shape, best shape first. Each ends in a permutation, or is open."""

ANCHORED: dict[int, tuple[str, ...]] = {
    3: ("01 01 21 12 01 21 01", "01 21 01 12 21 0z1"),
    4: (
        "01 21 32 21 01 12 32 21 12 23 01 12 32 21 01 12 01",
        "01 21 10 32 21 01 32 21 10 32 21 01 32 21 10",
    ),
}
"""On a line. Wire 0 ends as it began and is mixed into no other, so it may be an ancilla."""

RESTORING_LINE = "01 12 01 12 01 12 01 12"
"""On a line of three wires, which all end as they began."""
