"""Auxiliary controllers: their descriptions, calendar, periods and Boost."""

from functools import partial

from smetsim_core.calendars.dates import SpecialDay
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import auxiliary as cases
from smetsim_core.gbcs.use_cases import auxiliary_values as v
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.dates import electricity_date
from smetsim_dcc.duis.bodies.schedules import SPECIAL_DAYS, Timing, timing
from smetsim_dcc.duis.element import UINT16, Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_COUNT = len(v.CONTROLLERS)


def _controller(element: Element, attribute: str = "index") -> int:
    return element.attribute(attribute).integer(1, _COUNT)


def _level(action: Element) -> v.Level:
    return v.Level(
        controller=_controller(action, "auxiliaryControllerN"),
        level=action.child("CommandedStateLevel").integer(0, v.FULL),
        direction=v.Direction["INPUT" if action.has("InputFromControlledLoad") else "OUTPUT"],
    )


def _descriptions(body: Element, setting: Setting) -> Direct:
    texts = {
        number: given.child("SwitchDescription").text(1, 22, "[ -~]+")
        for number, given in body.indexed("ALCSHCALCSDescription", 1, _COUNT).items()
    }
    return setting.order(v.Descriptions(tuple(map(texts.get, v.CONTROLLERS))), cases.ECS46A)


def _special_days(parent: Element, name: str, by: str) -> tuple[SpecialDay, ...]:
    dates = parent.child(f"{name}s").indexed(name, 0, SPECIAL_DAYS, by=by)
    return tuple(SpecialDay(electricity_date(date), number) for number, date in dates.items())


def _timing(entry: Element, period: str, by: str, defined: tuple[SpecialDay, ...]) -> Timing:
    ids = [day.attribute(by) for day in entry.children("SpecialDaysApplicability", 0, SPECIAL_DAYS)]
    weekdays = entry.maybe("DaysOfWeekApplicability")
    return timing(entry.child(period), electricity_date, weekdays, ids, defined)


def _scheduled_switch(entry: Element, days: tuple[SpecialDay, ...]) -> v.ScheduledLevel:
    switch = entry.child("ActivateDeactivateSwitch")
    closes = switch.choice("ActivateSwitch", "DeactivateSwitch").name == "ActivateSwitch"
    return v.ScheduledLevel(
        controller=_controller(switch),
        level=v.FULL if closes else 0,
        as_switch=True,
        **_timing(entry, "ALCSScheduleDatesAndTime", "index", days),
    )


def _switch_id(switch: Element | None) -> str:
    """A switch that is left out is no HCALCS."""
    kind = switch.choice("ALCS", "HCALCS") if switch else None
    return kind.eui() if kind and kind.name == "HCALCS" else v.ALCS_ID


def _switch_calendar(body: Element, setting: Setting) -> Direct:
    days = _special_days(body, "ALCSHCALCSSpecialDay", "index")
    entries = body.children("ALCSHCALCSConnectionSchedule", 1, 48)
    switches = body.indexed("SwitchTypeAndId", 0, _COUNT)
    calendar = v.AuxiliaryCalendar(
        tuple(_scheduled_switch(entry, days) for entry in entries),
        days,
        tuple(_switch_id(switches.get(number)) for number in v.CONTROLLERS),
        execution_time=setting.execution_time,
    )
    return setting.order(calendar, cases.ECS46C)


def _level_calendar(body: Element, setting: Setting) -> Direct:
    days = _special_days(body, "AuxiliaryControllerSpecialDayDefinition", "identifier")
    schedule = tuple(
        v.ScheduledLevel(
            **vars(_level(entry.child("AuxiliaryControllerAction"))),
            **_timing(entry, "AuxiliaryControllerSchedulePeriodAndTime", "identifier", days),
        )
        for entry in body.children("AuxiliaryControllerSchedule", 0, cases.MAX_SCHEDULE)
    )
    calendar = v.AuxiliaryCalendar(schedule, days, execution_time=setting.execution_time)
    return setting.order(calendar, cases.ECS46D)


def _switch(name: str, body: Element, setting: Setting, *, closed: bool | None) -> Direct:
    switch = body.child(name)
    minutes = 0 if closed is None else switch.child("Duration").integer(*UINT16)
    return setting.order(v.SwitchLoad(_controller(switch), closed, minutes), cases.ECS47)


def _boost(name: str, body: Element, setting: Setting, *, adds: bool) -> Direct:
    """The command sets all five, so one that is not removed is driven by Boost."""
    flags = body.indexed(name, _COUNT, _COUNT).values()
    boosted = tuple(flag.boolean() == adds for flag in flags)
    return setting.order(v.BoostControl(boosted), cases.ECS62)


def _period(case: UseCase[v.LevelPeriod, Empty], body: Element, setting: Setting) -> Direct:
    start, end = body.child("StartDateTime").moment(), body.child("EndDateTime").moment()
    return setting.order(v.LevelPeriod(**vars(_level(body)), start=start, end=end), case)


_close = partial(_switch, "ActivateALCSHCALCS", closed=True)
_open = partial(_switch, "DeactivateALCSHCALCS", closed=False)
_reset = partial(_switch, "ResetALCSHCALCS", closed=None)
_add = partial(_boost, "AddToBoostButton", adds=True)
_remove = partial(_boost, "RemoveFromBoostButton", adds=False)

SERVICES = (
    Service(
        "6.14.1", "UpdateDeviceConfigurationALCDescriptions", "S", _descriptions, critical=True
    ),
    Service(
        "6.14.2",
        "UpdateDeviceConfigurationALCScheduler",
        "S",
        _switch_calendar,
        critical=True,
        dating=Dating.DEVICE,
    ),
    Service(
        "6.14.3",
        "UpdateDeviceConfigurationAuxiliaryControllerScheduler",
        "S",
        _level_calendar,
        critical=True,
        dating=Dating.DEVICE,
    ),
    Service("7.5", "ActivateAuxiliaryLoad", "S", _close, critical=True),
    Service("7.6", "DeactivateAuxiliaryLoad", "S", _open, critical=True),
    Service("7.8", "ResetAuxiliaryLoad", "S", _reset, critical=True),
    Service("7.9", "AddAuxiliaryLoadToBoostButton", "S", _add, dating=Dating.DCC),
    Service("7.10", "RemoveAuxiliaryLoadFromBoostButton", "S", _remove, dating=Dating.DCC),
    Service(
        "7.13", "SetAuxiliaryControllerState", "S", partial(_period, cases.ECS47A), critical=True
    ),
    Service("7.16", "LimitAPCLevel", "L", partial(_period, cases.ECS47E), critical=True),
)
