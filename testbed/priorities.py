"""Which daemons go first when the processors are full. Without root, none can go below 0."""

from collections.abc import Mapping

from testbed.blueprint import Blueprint

_FEW_ROUTERS = 64

# In a real network a control plane does not share its processor with the forwarding.
_FEW = {"controller": -10, "ovs-vswitchd": 0, "zebra": -5, "ospfd": -5, "bfdd": -5, "bird": -5}
# Hundreds of routers would starve the switches, which carry the hellos of many. Zebra takes a
# kernel lock that all namespaces share, so whoever holds zebra up holds up the switches too.
_MANY = {"controller": -15, "ovs-vswitchd": -10, "zebra": 0, "ospfd": 7, "bfdd": -5, "bird": 7}


def is_crowded(blueprint: Blueprint) -> bool:
    return len(blueprint.routers) > _FEW_ROUTERS


def niceness(blueprint: Blueprint) -> Mapping[str, int]:
    return _MANY if is_crowded(blueprint) else _FEW
