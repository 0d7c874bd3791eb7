"""Keeps the suite, and every Python process that it starts, on loopback.

Vendor SDKs call their clouds from constructors, so the environment is replaced when this module
is imported. An attempt on any other address fails the test, even if its exception was swallowed.
"""

import atexit
import inspect
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.clouds.guard import sitecustomize

pytest_plugins = ["tests.clouds.fixtures"]

NOWHERE = "http://127.0.0.1:9"
TOKEN = "dummy-secret-0123456789"

_folder = Path(tempfile.mkdtemp(prefix="qaa-guard-"))
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
_log = _folder / "attempts"
_site = str(Path(sitecustomize.__file__).parent)

ENVIRONMENT = {
    sitecustomize.LOG_VARIABLE: str(_log),
    "NO_PROXY": "*",
    "NETRC": str(_folder / "absent"),
    "IONQ_API_URL": NOWHERE,
    "IONQ_API_KEY": TOKEN,
    "QISKIT_IBM_URL": f"{NOWHERE}/experimental",  # any other address gets a new host name
    "QISKIT_IBM_TOKEN": TOKEN,  # outranks a saved account
    "USAGE_DATA_OPT_OUT": "True",  # or IBM's SDK walks the stack at each request
    "IAM_URL": NOWHERE,
    "GLOBAL_SEARCH_URL": NOWHERE,
    "GLOBAL_CATALOG_URL": NOWHERE,
    "AWS_EC2_METADATA_DISABLED": "true",
    "AWS_ENDPOINT_URL": NOWHERE,
    "BRAKET_ENDPOINT": NOWHERE,
    "AWS_ACCESS_KEY_ID": "dummy-key-id",
    "AWS_SECRET_ACCESS_KEY": TOKEN,
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_CONFIG_FILE": str(_folder / "absent"),
    "AWS_SHARED_CREDENTIALS_FILE": str(_folder / "absent"),
    "BOTO_CONFIG": str(_folder / "absent"),
}
_VENDOR_PREFIXES = ("AWS_", "AMZN_", "BRAKET_", "IONQ_", "QISKIT_IONQ_", "QISKIT_IBM_", "IBM_")


def guarded(environment):
    """`environment`, with what a subprocess needs to load the guard."""
    paths = [path for path in environment.get("PYTHONPATH", "").split(os.pathsep) if path]
    return {
        **environment,
        "PYTHONPATH": os.pathsep.join(dict.fromkeys([_site, *paths])),
        "AWS_EC2_METADATA_DISABLED": "true",
        sitecustomize.LOG_VARIABLE: str(_log),
    }


def _guard_explicit_environments(start):
    signature = inspect.signature(start)

    def start_guarded(*arguments, **keywords):
        call = signature.bind(*arguments, **keywords)
        if call.arguments.get("env") is not None:
            call.arguments["env"] = guarded(call.arguments["env"])
        start(*call.args, **call.kwargs)

    return start_guarded


for _name in list(os.environ):
    if _name.startswith(_VENDOR_PREFIXES) or _name.lower().endswith("_proxy"):
        del os.environ[_name]
os.environ.update(guarded({**os.environ, **ENVIRONMENT}))
subprocess.Popen.__init__ = _guard_explicit_environments(subprocess.Popen.__init__)


def take_attempts():
    """What was refused since the last call, in this process or its children."""
    if not _log.exists():
        return []
    attempts = _log.read_text(encoding="utf-8").splitlines()
    _log.unlink()
    return attempts


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if attempts := take_attempts():
        earlier = f"\n\n{report.longrepr}" if report.failed else ""
        report.outcome = "failed"
        report.longrepr = f"Tests may reach only loopback. Refused: {', '.join(attempts)}{earlier}"
        vars(report).pop("wasxfail", None)
    return report
