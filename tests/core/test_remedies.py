"""A refusal advises nothing impossible, and no flag that its command lacks."""

import pytest

import qaa_framework as qaa
from qaa_framework._support import Limit, remedy_with_flags


@pytest.mark.parametrize(
    ("remedy", "expected"),
    [
        ("Round it, or give --target. Pass --limit a=1.5", "Round it. Pass --limit a=1.5"),
        ("Give --target, or round it. Wait.", "Wait."),
        ("Use 'qaa run --target 3'.", "Use 'qaa run --target 3'."),
        ("Give --limits.", ""),
    ],
)
def test_advice_about_another_flag_is_left_out(remedy, expected):
    assert remedy_with_flags(remedy, ["--limit"]) == expected


def test_no_value_above_the_ceiling_is_advised(monkeypatch):
    monkeypatch.setattr("qaa_framework._support._limits.declared_limits", {})
    limit = Limit("widgets", 16, "", ceiling=30)
    with pytest.raises(qaa.LimitError, match="--limit widgets=30"):
        limit.check(30, "Too many.")
    with pytest.raises(qaa.LimitError) as refusal:
        limit.check(31, "Too many.", "Use fewer.")
    assert refusal.value.remedy == "Use fewer."
    with qaa.limits(widgets=100):
        limit.check(100, "Whoever sets a limit by hand may still try.")


def test_a_solve_is_not_told_to_choose_a_target(qaa_cli):
    couplings = [f"{i} {i + 1} {i**7 % 999_983 - 500_000}" for i in range(1, 40)]
    chain = "\n".join(["40 39", *couplings])
    flags = "--file", "-", "--format", "biqmac", "--seed", 1, "--limit", "spectrum_levels=20000"
    solve = qaa_cli("solve", *flags, "--method", "threshold", input=chain)
    run = qaa_cli("run", *flags, "--strategy", "threshold", "--target", 0, input=chain)
    said = " ".join(solve.stdout.split())
    assert (solve.exit_code, "too many levels" in said) == (0, True)
    assert "target" not in said
    assert "--method neighbourhoods" in said
    assert "choose a --target" in run.stderr


def test_a_start_state_that_no_machine_holds_is_not_offered(qaa_cli):
    refusal = qaa_cli("solve", "--problem", "qubo", "--qubits", 60, "--method", "amplified").stderr
    assert "start_qubits" in refusal
    assert "--limit" not in refusal
    assert "--iterations" not in refusal
