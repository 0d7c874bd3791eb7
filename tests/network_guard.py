"""Keeps the suite on loopback."""

import os

os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ENDPOINT_URL="http://127.0.0.1:9",
    IONQ_API_URL="http://127.0.0.1:9",
)
