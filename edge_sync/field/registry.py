"""Finding the adapter for a controller's protocol."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points

from edge_sync.domain.clock import Clock
from edge_sync.domain.controller import Controller
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.errors import InputError
from edge_sync.field.adapter import Adapter, AdapterFactory

GROUP = "edge_sync.adapters"
_BUILT_IN = {
    "modbus": EntryPoint("modbus", "edge_sync.field.modbus.device:open_modbus", GROUP),
    "ntcip": EntryPoint("ntcip", "edge_sync.field.ntcip.device:open_ntcip", GROUP),
}


def open_adapter(corridor: Corridor, controller: Controller, clock: Clock) -> Adapter:
    """Makes no contact. Raises InputError for an unknown protocol or a missing secret."""
    place = f"{corridor.name}: controller {controller.id}"
    if controller.connection is None:
        raise InputError(f"{place} has no connection. Give it one, with a protocol, a host and a port.")
    try:
        return _factory(controller.connection.protocol)(corridor, controller, clock)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def protocols() -> list[str]:
    """The built-in ones, and those of installed packages."""
    return sorted({*_BUILT_IN, *entry_points(group=GROUP).names})


@cache
def _factory(protocol: str) -> AdapterFactory:
    # An installed package cannot displace a built-in adapter, and with it the allow-list.
    known = _BUILT_IN if protocol in _BUILT_IN else {each.name: each for each in entry_points(group=GROUP)}
    if protocol not in known:
        choices = ", ".join(protocols())
        raise InputError(f"no adapter speaks {protocol!r}. Use one of {choices}, or install its package.")
    try:
        factory: AdapterFactory = known[protocol].load()
    except Exception as error:
        raise InputError(f"the adapter for {protocol!r} does not load: {error}. Reinstall it.") from error
    return factory
