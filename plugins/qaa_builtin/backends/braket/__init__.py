"""Registers the `braket` backend: Amazon Braket's local simulator, and devices on AWS."""

from qaa_builtin.backends._cloud import REQUEST_TIMEOUT
from qaa_framework.plugin import Component, Option, hookimpl

_S3_URI = Option("s3_uri", str, None, "Where AWS stores results, as s3://bucket/folder.")
_ANY_BUCKET = Option(
    "any_bucket",
    bool,
    False,
    "Allow a bucket not named amazon-braket-*, which Braket may write to.",
)


@hookimpl
def qaa_backends() -> list[Component]:
    return [
        Component(
            "braket",
            "Amazon Braket: local (default) here; a device's ARN or short name remotely.",
            "qaa_builtin.backends.braket._local:open_backend",
            options=(_S3_URI, _ANY_BUCKET, REQUEST_TIMEOUT),
            extra="braket",
        )
    ]
