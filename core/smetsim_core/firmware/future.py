"""Commands that wait for a time on the device's own Clock (GBCS 9.2.2)."""

from collections.abc import Callable
from typing import Any, TypeVar

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.endpoint import Endpoint
from smetsim_core.firmware.time_source import Alarm
from smetsim_core.gbcs import catalogue
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Empty, Failure
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.future_dating import (
    CANCEL,
    DLMS_ALERT,
    GBZ_ALERT,
    Activated,
    Dated,
)
from smetsim_core.ids import DeviceType, Role
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import Inspect

R = TypeVar("R", bound=Dated)


class Waiting(Struct):
    at: int
    code: int
    role: Role
    command: bytes


class FutureDating:
    """`waiting` has one command for each thing that can be set, which a later one replaces."""

    def __init__(self, waiting: dict[str, Waiting], context: Context, endpoint: Endpoint) -> None:
        self._waiting = waiting
        self._endpoint = endpoint
        self._appliers: dict[int, Callable[[Any], Failure | None]] = {}
        self._alarm = Alarm("future", context, endpoint.time, self.next_due, self._ring)
        endpoint.supplier_changed.connect(self._discard)
        context.on(Inspect, self._facts)

    def serve(
        self,
        case: UseCase[R, Any],
        subject: str,
        apply: Callable[[R], Failure | None],
        receive: Callable[[R], Failure | None] = lambda _: None,
        respond: Callable[[], Any] = Empty,
    ) -> None:
        """`receive` runs when the command arrives, and may refuse it. `apply` runs at its time."""

        def handle(command: Command[R]) -> Any:
            when = command.request.execution_time
            if when != CANCEL and (refusal := receive(command.request)):
                return refusal
            if when is None and (refusal := apply(command.request)):
                return refusal
            self._waiting.pop(subject, None)
            if when not in (None, CANCEL):
                waiting = (utc.instant(when), case.code, command.role, command.message.encode())
                self._waiting[subject] = Waiting(*waiting)
            self._alarm.update()
            return respond()

        self._appliers[case.code] = apply
        self._endpoint.serve(case, handle)

    def next_due(self) -> int | None:
        return min((waiting.at for waiting in self._waiting.values()), default=None)

    def execute_due(self, time: int) -> None:
        """Those dated up to that time, earliest first."""
        while (due := self.next_due()) is not None and due <= time:
            self._execute_next()
            self._alarm.update()

    def _discard(self) -> None:
        self._waiting.clear()
        self._alarm.update()

    def _ring(self) -> None:
        self.execute_due(self._endpoint.stamp().time)

    def _execute_next(self) -> None:
        due = self._waiting.pop(min(self._waiting, key=lambda subject: self._waiting[subject].at))
        command, form = Message.decode(due.command), catalogue.BY_CODE[due.code].payload
        failure = self._appliers[due.code](form.read_command(command))
        code = Code.FUTURE_DATED_NOT_ACTIONED if failure else Code.FUTURE_DATED_ACTIONED
        self._endpoint.record(code)
        alert = DLMS_ALERT if self._endpoint.identity.type is DeviceType.ESME else GBZ_ALERT
        for instruction in form.activations(command):
            detail = Activated(due.code, command.counter, instruction)
            self._endpoint.alert_sender(alert, code, detail, command, due.role)

    def _facts(self, _: Inspect) -> Facts:
        waiting = sorted(self._waiting.values(), key=lambda command: command.at)
        listed = [{"use_case": catalogue.name_of(w.code), "time": utc.iso(w.at)} for w in waiting]
        return {"future_commands": listed}
