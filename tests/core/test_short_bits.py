"""A wide string is shortened in text and errors."""

import pytest

import qaa_framework as qaa
from qaa_framework._support import short_bits


def test_only_a_wide_string_is_shortened():
    assert short_bits("01" * 32) == "01" * 32
    assert short_bits("1" * 600 + "0" * 600) == f"{'1' * 20}...{'0' * 20} (1,200 bits)"


def test_an_error_shortens_a_wide_string():
    with pytest.raises(qaa.InputError, match=r"\(999 bits\) is not a string of 4 bits") as caught:
        qaa.make_problem("linear", qubits=4).costs(["1" * 999])
    assert len(str(caught.value)) < 200
