"""Hasomed's ScienceMode protocols: bytes in, bytes out, no port and no clock."""
