"""Ray is only ever started where it can reach nothing but this machine."""

import socket
from importlib.util import find_spec

import pytest

ISOLATED = [name for _, name in socket.if_nameindex()] == ["lo"]
needs_isolated_ray = pytest.mark.skipif(
    not ISOLATED or find_spec("ray") is None,
    reason="needs Ray, and a network namespace with only loopback, as .ci/integrations makes",
)
