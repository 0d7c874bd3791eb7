"""The guard's decisions, on audit events raised by hand: no packet is aimed anywhere."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests import network_guard
from tests.clouds.guard.sitecustomize import is_loopback

SWALLOW = """
import sys
try:
    sys.audit("socket.getaddrinfo", "outside.invalid", 443, 0, 0, 0)
except Exception:
    pass
"""


@pytest.mark.parametrize(
    "host", ["127.0.0.1", "::1", "::ffff:127.0.0.1", "localhost", b"127.0.0.2"]
)
def test_loopback_is_allowed(host):
    sys.audit("socket.connect", None, (host, 80))
    assert network_guard.take_attempts() == []


@pytest.mark.parametrize("host", ["192.0.2.1", "2001:db8::1", "localhost.invalid", "127.0.0.1.x"])
def test_anything_else_is_not_loopback(host):
    assert not is_loopback(host)


@pytest.mark.parametrize(
    "event",
    [
        ("socket.connect", None, ("192.0.2.1", 80)),
        ("socket.sendto", None, ("192.0.2.1", 53)),
        ("socket.getaddrinfo", "192.0.2.1", 443, 0, 0, 0),
        ("socket.gethostbyname", "192.0.2.1"),
        ("socket.getnameinfo", ("192.0.2.1", 80)),
    ],
)
def test_connections_and_lookups_are_refused_and_remembered(event):
    with pytest.raises(RuntimeError, match="only loopback"):
        sys.audit(*event)
    assert network_guard.take_attempts() == [f"{event[0]} '192.0.2.1'"]


@pytest.mark.parametrize("environment", [None, {"PYTHONPATH": "elsewhere"}])
def test_a_subprocess_is_guarded(environment):
    subprocess.run([sys.executable, "-c", SWALLOW], env=environment, check=True)
    assert network_guard.take_attempts() == ["socket.getaddrinfo 'outside.invalid'"]


@pytest.mark.slow
def test_a_swallowed_refusal_fails_its_test_and_real_settings_are_dropped(tmp_path):
    body = SWALLOW.replace("\n", "\n    ")
    (tmp_path / "test_it.py").write_text(
        f"import os\ndef test_swallows():{body}\n"
        "def test_settings():\n"
        "    assert not {'AWS_PROFILE', 'https_proxy', 'QISKIT_IONQ_API_TOKEN'} & set(os.environ)\n"
    )
    real = {
        "AWS_PROFILE": "mine",
        "https_proxy": network_guard.NOWHERE,
        "QISKIT_IONQ_API_TOKEN": "x",
    }
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "tests.network_guard"],
        cwd=tmp_path,
        env={**os.environ, **real, "PYTHONPATH": str(Path(network_guard.__file__).parents[1])},
        capture_output=True,
        text=True,
    )
    assert "1 failed, 1 passed" in ran.stdout
    assert "Refused: socket.getaddrinfo 'outside.invalid'" in ran.stdout
