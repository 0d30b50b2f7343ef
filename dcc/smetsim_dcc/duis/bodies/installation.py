"""Clocks, meter points, the CHF Device Log and joins."""

from smetsim_core import premises
from smetsim_core.gbcs.use_cases import meter_points
from smetsim_core.gbcs.use_cases.set_clock import MAX_TOLERANCE
from smetsim_core.services import requests as r
from smetsim_dcc.duis.element import Element, Value
from smetsim_dcc.duis.service import Dating, Reader, Service, Setting


def mpxn(value: Value, least: int = 1, most: int = 13) -> str:
    digits = f"{least} to {most} digits" if least < most else f"{most} digits"
    return premises.parse_mpxn(value.token(rf"\d{{{least},{most}}}", digits))


def _clock(kind: type[r.SynchroniseClock]) -> Reader:
    def read(body: Element, setting: Setting) -> r.ServiceRequest:
        return kind(
            target=setting.target,
            current_time=body.child("CurrentDateTime").moment(),
            tolerance=body.child("TolerancePeriod").integer(0, MAX_TOLERANCE),
        )

    return read


def _import_mpxn(body: Element, setting: Setting) -> r.ServiceRequest:
    given = body.choice("ImportMPANs", "ImportMPRN")
    if given.name == "ImportMPRN":
        setting.pick(meter_points.GCS41)
        return r.SetImportMpxn(target=setting.target, mpxn=mpxn(given, most=10))
    setting.pick(meter_points.ECS39A)
    if secondary := given.maybe("SecondaryImportMPAN"):
        raise secondary.fault("twin-element meters are not supported")
    return r.SetImportMpxn(target=setting.target, mpxn=mpxn(given.child("ImportMPAN"), 13))


def _export_mpan(body: Element, setting: Setting) -> r.ServiceRequest:
    return r.SetExportMpan(target=setting.target, mpxn=mpxn(body.child("ExportMPAN"), 13))


def _pair(kind: type[r.PairRequest]) -> Reader:
    return lambda body, setting: kind(
        target=setting.target, other=body.child("OtherDeviceID").eui()
    )


def _restore(kind: type[r.RestoreHanDeviceLog], old: str) -> Reader:
    return lambda body, setting: kind(target=setting.target, old_device=body.child(old).eui())


def _read_device_log(body: Element, setting: Setting) -> r.ServiceRequest:
    return r.ReadDeviceLog(target=setting.target, security_details=body.has("ReadSecurityDetails"))


def _update_device_log(body: Element, setting: Setting) -> r.ServiceRequest:
    """The inventory keeps only the import MPxN."""
    device = body.child("DeviceID").eui()
    if body.child("RequestType").one_of({"Add": False, "Remove": True}):
        return r.UpdateHanDeviceLog(target=setting.target, device=device, action="remove")
    add = body.child("AddDeviceToCHFWhitelist")
    for name in ("SecondaryImportMPAN", "ExportMPAN"):
        if other := add.maybe(name):
            mpxn(other, 13)
    point = add.maybe("ImportMPxN")
    return r.UpdateHanDeviceLog(
        target=setting.target,
        device=device,
        install_code=add.child("InstallCode").hex(6, 16),
        join_seconds=add.child("JoinTimePeriod").integer(1, 3_600),
        mpxn=mpxn(point) if point else None,
    )


_HELD = Dating.DCC

SERVICES = (
    Service("6.11", "SynchroniseClock", "S", _clock(r.SynchroniseClock), critical=True),
    Service(
        "8.1.1", "CommissionDeviceSynchroniseClock", "S", _clock(r.CommissionDevice), critical=True
    ),
    Service("6.20.1", "SetDeviceConfigurationImportMPxN", "S", _import_mpxn, dating=_HELD),
    Service("6.20.2", "SetDeviceConfigurationExportMPAN", "S", _export_mpan, dating=_HELD),
    Service("8.7.1", "JoinServiceCritical", "S", _pair(r.JoinCritical), critical=True),
    Service("8.7.2", "JoinServiceNonCritical", "S", _pair(r.JoinNonCritical)),
    Service("8.8.1", "UnjoinServiceCritical", "S", _pair(r.UnjoinCritical), critical=True),
    Service("8.8.2", "UnjoinServiceNonCritical", "S", _pair(r.UnjoinNonCritical)),
    Service("8.9", "ReadDeviceLog", "S", _read_device_log, dating=_HELD),
    Service("8.11", "UpdateHANDeviceLog", "S", _update_device_log, dating=_HELD),
    Service("8.12.1", "RestoreHANDeviceLog", "S", _restore(r.RestoreHanDeviceLog, "OldCHFID")),
    Service("8.12.2", "RestoreGPFDeviceLog", "S", _restore(r.RestoreGpfDeviceLog, "OldGPFID")),
)
