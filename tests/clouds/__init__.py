"""Loopback stand-ins for the vendors' clouds. `server.Cloud` says how to use them."""
