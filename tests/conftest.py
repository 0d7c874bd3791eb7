import os

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings

from qaa_framework._support._registry import registry
from qaa_framework.cli import main

pytest_plugins = ["tests.network_guard"]

# Microsoft's estimator reports its use over the network, unless this is set before it is imported.
os.environ["QDK_PYTHON_TELEMETRY"] = "none"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def qaa_cli():
    """Runs ``qaa ARGUMENTS`` in this process; an unexpected exception fails the test."""

    def invoke(*arguments, input=None):
        return CliRunner().invoke(
            main, [str(argument) for argument in arguments], input=input, catch_exceptions=False
        )

    return invoke


@pytest.fixture
def fresh_registry():
    """Undoes whatever plugins a test adds or switches off."""
    registry.cache_clear()
    yield
    registry.cache_clear()
