"""Refuses any connection or name lookup beyond loopback, in whichever process loads it.

`tests.network_guard` puts this folder on PYTHONPATH, so Python loads it in every subprocess. Each
refusal is also written to a file, because SDKs swallow exceptions.
"""

import ipaddress
import os
import socket
import sys
from pathlib import Path

LOG_VARIABLE = "QAA_TEST_NETWORK_LOG"
_LOOKUPS = {"socket.getaddrinfo", "socket.gethostbyname", "socket.gethostbyaddr"}
_SENDS = {"socket.connect", "socket.sendto", "socket.sendmsg"}


class OutsideLoopbackError(RuntimeError):
    """Not an OSError, so that no library takes it for a network fault and tries again."""


def is_loopback(host):
    if isinstance(host, bytes):
        host = host.decode(errors="replace")
    if host in (None, "", "localhost"):
        return True
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return False
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified


def check(event, arguments):
    if event in _LOOKUPS:
        host = arguments[0]
    elif event == "socket.getnameinfo":
        host = arguments[0][0]
    elif event in _SENDS and isinstance(arguments[1], tuple):  # a path is a Unix socket
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        attempt = f"{event} {host!r}"
        if log := os.environ.get(LOG_VARIABLE):
            with Path(log).open("a", encoding="utf-8") as file:
                print(attempt, file=file)
        raise OutsideLoopbackError(f"Tests may reach only loopback: {attempt}")


def _checked_first(method):
    # Python resolves a host name before it raises the audit event of a connection.
    def checked(self, *arguments):
        check("socket.connect", (self, arguments[-1]))
        return method(self, *arguments)

    return checked


sys.addaudithook(check)
for _name in ("connect", "connect_ex", "sendto"):
    setattr(socket.socket, _name, _checked_first(getattr(socket.socket, _name)))
