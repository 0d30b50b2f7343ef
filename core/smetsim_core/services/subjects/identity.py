"""What a device is, its meter points, and its Clock."""

from datetime import datetime
from typing import Annotated, Any

from smetsim_core.errors import InputError
from smetsim_core.gbcs.date_time import STATUS_OCTETS, TimeStatus
from smetsim_core.gbcs.use_cases import identity, meter_points, set_clock
from smetsim_core.premises import Mpxn
from smetsim_core.services import units as u
from smetsim_core.services.fields import held_as
from smetsim_core.services.mmc import values as v
from smetsim_core.services.request import Body, Dating, DeviceRequest, Example, is_gas
from smetsim_core.services.setting import Case, Given, Sender, Setting
from smetsim_core.services.subjects.supply import LOCKS
from smetsim_core.services.xml.codecs import mpxn
from smetsim_core.services.xml.shapes import ByFuel, Group, Leaf, Maybe
from smetsim_core.services.xml.tree import Content, Shown, optional, tag

_CLOCK = Leaf("CurrentDateTime", "current_time"), Leaf("TolerancePeriod", "tolerance")
_MODEL_CHARACTERS = 8


class SynchroniseClock(DeviceRequest, frozen=True, kw_only=True, tag="6.11"):
    """The meter takes its hub's time if that is within `tolerance` after `current_time`.

    By default a harness gives the home's time, and long enough for a GSME to wake.
    """

    title = "Synchronise Clock"
    returns = "The meter's time and its Time Status. It succeeds if that is reliable."
    fails_when = (
        "A meter takes its hub's time only if the hub has one, and that time is within the "
        "tolerance after current_time when the command runs"
    )
    cases = set_clock.USE_CASES
    example = Example(current_time="now", tolerance="1h")
    xml = Body("SynchroniseClock", *_CLOCK)

    current_time: datetime
    tolerance: Annotated[int, held_as(u.Steps(u.SECONDS, 0, (0, set_clock.MAX_TOLERANCE)))]

    def arguments(self, setting: Setting) -> set_clock.SetClock:
        return set_clock.SetClock.within(self.current_time, self.tolerance)

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        return {"current_time": sender.now, "tolerance": "1h"} | given

    @staticmethod
    def succeeded(result: set_clock.ClockReport) -> bool:
        return result.status is TimeStatus.RELIABLE

    @staticmethod
    def mmc(result: set_clock.ClockReport, case: Case) -> Content:
        code, word = STATUS_OCTETS[result.status], result.status.value
        gas = v.status("GasClockTimeStatus", code, "reliable invalid unreliable")
        own = Shown((tag("@TimeStatusCode", code), tag("TimeStatus", word)), word)
        status = (
            tag("Gas", gas) if is_gas(case) else tag("Electricity", tag("ElecClockTimeStatus", own))
        )
        return tag("DeviceTime", result.time), status


class CommissionDevice(SynchroniseClock, frozen=True, kw_only=True, tag="8.1.1"):
    """Synchronise Clock, after which the inventory has the meter as commissioned."""

    title = "Commission Device"
    xml = Body("CommissionDeviceSynchroniseClock", *_CLOCK)


class ReadIdentity(DeviceRequest, frozen=True, kw_only=True, tag="6.2.4"):
    title = "Read Device Configuration (Identity Exc MPxN)"
    returns = "The manufacturer, the model, and what locks the supply."
    sent_by = "IXGDTAO"
    cases = (
        *(identity.ECS26M, identity.ECS26N, identity.GCS21M),
        *(identity.ECS26E, identity.ECS26I, identity.GCS21E),
    )
    xml = Body("ReadDeviceConfigurationIdentityExcMPxN")

    @staticmethod
    def mmc(result: identity.DeviceIdentity, case: Case) -> Content:
        """GCS21e has the device's ID in the last eight octets of its model."""
        model, device = result.model[:_MODEL_CHARACTERS], result.id
        if case is identity.GCS21E and len(result.model) == 2 * _MODEL_CHARACTERS:
            device = result.model[_MODEL_CHARACTERS:].encode("latin-1").hex()
        tamper = tag("SupplyTamperState", LOCKS.write(result.tamper_locks))
        if is_gas(case):
            own = tag(
                "Gas", tamper, tag("SupplyDepletionState", LOCKS.write(result.depletion_locks))
            )
        else:
            own = tag("Electricity", tamper, optional("MeterVariant", (result.variant or "")[:1]))
        return (
            tag("DeviceIdentifier", v.eui(device)) if device else None,
            tag("ModelType", model),
            tag("ManufacturerIdentifier", result.manufacturer),
            None if result.tamper_locks is None else own,
        )


class ReadMpxn(DeviceRequest, frozen=True, kw_only=True, tag="6.2.7"):
    title = "Read Device Configuration (MPxN)"
    returns = "The MPANs, or the MPRN."
    sent_by = "IXGDTAO L"
    cases = (meter_points.ECS40, meter_points.GCS46)
    xml = Body("ReadDeviceConfigurationMPxN")

    @staticmethod
    def mmc(result: Any, case: Case) -> Content:
        if is_gas(case):
            return tag("Gas", tag("MPRN", result.mpxn))
        export = optional("ExportMPAN", result.export_mpan or None)
        second = optional("SecondaryImportMPAN", result.mpxn[13:] or None)
        return tag("Electricity", tag("ImportMPAN", result.mpxn[:13]), second, export)


class SetImportMpxn(DeviceRequest, frozen=True, kw_only=True, tag="6.20.1"):
    """Only a twin-element ESME takes a `secondary_mpan`. It loses its own if none is given."""

    title = "Set Device Configuration (Import MPxN)"
    dating = Dating.DCC
    cases = (meter_points.ECS39A, meter_points.GCS41)
    example = Example(mpxn="1312345678111")
    xml = Body(
        "SetDeviceConfigurationImportMPxN",
        ByFuel(
            Group(
                "ImportMPANs",
                Leaf("ImportMPAN", "mpxn", mpxn(13)),
                Maybe(Leaf("SecondaryImportMPAN", "secondary_mpan", mpxn(13))),
            ),
            Leaf("ImportMPRN", "mpxn", mpxn(most=10)),
        ),
    )

    mpxn: Mpxn
    secondary_mpan: Mpxn | None = None

    def check(self, setting: Setting) -> None:
        size = meter_points.MPAN_SIZE
        if not setting.electric:
            self.refuse("a GSME", "secondary_mpan")
        elif self.secondary_mpan and not len(self.mpxn) == len(self.secondary_mpan) == size:
            raise InputError(f"mpxn and secondary_mpan have {size} digits each")

    def arguments(self, setting: Setting) -> meter_points.Mpxn | meter_points.SetMprn:
        if setting.electric:
            return meter_points.Mpxn(self.mpxn + (self.secondary_mpan or ""))
        return meter_points.SetMprn(self.mpxn, setting.now)


class SetExportMpan(DeviceRequest, frozen=True, kw_only=True, tag="6.20.2"):
    title = "Set Device Configuration (Export MPAN)"
    sent_by = "X"
    dating = Dating.DCC
    cases = (meter_points.ECS39B,)
    example = Example(mpxn="1312345678333")
    xml = Body("SetDeviceConfigurationExportMPAN", Leaf("ExportMPAN", "mpxn", mpxn(13)))

    mpxn: Mpxn

    def arguments(self, setting: Setting) -> meter_points.Mpxn:
        return meter_points.Mpxn(self.mpxn)
