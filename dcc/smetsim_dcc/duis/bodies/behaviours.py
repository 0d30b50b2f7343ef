"""Configuring what a meter does at each non-critical event."""

from dataclasses import replace

from smetsim_core.gbcs.use_cases import behaviours
from smetsim_core.gbcs.use_cases.behaviours import EventGroup, EventGroups, Toggles
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.service import Service, Setting


def _codes(spans: str) -> frozenset[int]:
    """From hex codes and ranges of them."""
    return frozenset(
        code for span in spans.split() for code in range(int(span[:4], 16), int(span[-4:], 16) + 1)
    )


_EVERY_METER = _codes(
    "810D 810E 8119 8145 8154 8155 8168 8183 81A1 81A4-81B3 81B9 81BA 81BC-81BE 81C0 81C4 81C5"
)
_NEWER = _codes("8161 8162 81A0 81C6")
_GAS = _EVERY_METER | _codes("8184 81B4-81B6 81BF 81C2 81C3")
_SUPPLIERS = {
    "SupplierESMECommon": _EVERY_METER | _NEWER | _codes("81A2 81A3 81B8 81BB 81C1"),
    "SupplierESMEPolyPhase": _codes("81B7"),
}
_SINGLE_PHASE, _POLYPHASE = "NetworkOperatorESMESinglePhase", "NetworkOperatorESMEPolyPhase"
_OPERATORS = {
    "NetworkOperatorESMECommon": _codes("8014 8015"),
    _SINGLE_PHASE: _codes("8002 8006 8010 8020 8024 8028 802C 8085 8089 808D 8091 8095 8099"),
    _POLYPHASE: _codes(
        "8003-8005 8007-8009 8011 8013 8016 8021-8023 8025-8027 8029-802B 802D-802F "
        "8086-8088 808A-808C 808E-8090 8092-8094 8096-8098 809A-809C"
    ),
}
_ELECTRICITY = {
    "ElectricitySupplierAlerts": (behaviours.ECS25A, _SUPPLIERS),
    "ElectricitySupplierHANAlertSettings": (behaviours.ECS25A1, _SUPPLIERS),
    "ElectricitySupplierAlarmSettings": (behaviours.ECS25A2, _SUPPLIERS),
    "ElectricitySupplierLoggingSettings": (behaviours.ECS25A3, _SUPPLIERS),
    "ElectricityNetworkOperatorAlerts": (behaviours.ECS25B, _OPERATORS),
    "ElectricityNetworkOperatorLoggingSettings": (behaviours.ECS25B3, _OPERATORS),
}
_GAS_WAN_ONLY, _GAS_SETTINGS = "GasSupplierAlerts", "GasSupplierAlertEventSettings"


def _events(parent: Element, codes: frozenset[int]) -> dict[int, Element]:
    return {code: event for code in sorted(codes) if (event := parent.maybe(f"x{code:04X}"))}


def _enabled(element: Element) -> bool:
    return element.one_of({"Enable": True, "Disable": False})


def _electricity(settings: Element, setting: Setting) -> Direct:
    """Events that only the other kind of ESME has are checked, and left out."""
    case, groups = _ELECTRICITY[settings.name]
    other = "SinglePhase" if setting.polyphase else "PolyPhase"
    if groups is _OPERATORS and settings.has(_SINGLE_PHASE) and settings.has(_POLYPHASE):
        raise settings.fault(f"it takes only one of {_SINGLE_PHASE}, {_POLYPHASE}")
    wanted: dict[bool, list[int]] = {True: [], False: []}
    for name, codes in groups.items():
        if group := settings.maybe(name):
            for code, event in _events(group, codes).items():
                enabled = _enabled(event)
                if not name.endswith(other):
                    wanted[enabled].append(code)
    return setting.order(Toggles(tuple(wanted[True]), tuple(wanted[False])), case)


def _gas_behaviour(event: Element, *, wan_only: bool) -> EventGroup:
    if wan_only:
        return EventGroup((), wan=_enabled(event), log=True)
    names = {"wan": "WANAlert", "han": "HANAlert", "alarm": "Alarm", "log": "EventLog"}
    return EventGroup((), **{kind: _enabled(event.child(name)) for kind, name in names.items()})


def _gas(settings: Element, setting: Setting) -> Direct:
    """Events that behave alike share a component. The components' order has no effect."""
    wan_only = settings.name == _GAS_WAN_ONLY
    alike: dict[EventGroup, list[int]] = {}
    for code, event in _events(settings, _GAS if wan_only else _GAS | _NEWER).items():
        alike.setdefault(_gas_behaviour(event, wan_only=wan_only), []).append(code)
    if not alike:
        settings.finish()
        raise settings.fault("it names no event")
    ordered = sorted(alike, key=lambda way: (not way.wan, not way.han, way.log, way.alarm))
    groups = tuple(replace(way, codes=tuple(alike[way])) for way in ordered)
    return setting.order(EventGroups(groups, issued=setting.now), behaviours.GCS20)


def _configure(body: Element, setting: Setting) -> Direct:
    settings = body.choice(*_ELECTRICITY, _GAS_WAN_ONLY, _GAS_SETTINGS)
    return (_electricity if settings.name in _ELECTRICITY else _gas)(settings, setting)


SERVICES = (Service("6.22", "ConfigureAlertBehaviour", "SN", _configure),)
