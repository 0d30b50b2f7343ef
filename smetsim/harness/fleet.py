"""What a harness needs in order to treat one home of a fleet as if it were alone."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from smetsim.harness.keys import KeyFolder
from smetsim.hosts.fleet.certificates import FleetCertificates
from smetsim.hosts.fleet.plan import FleetFolder, Plan
from smetsim.hosts.fleet.routing import WHOLE_FLEET_ONLY, home_in_duis, home_in_gbcs, home_of_device
from smetsim_core.errors import InputError

_LABEL = b'{"home": '
_FOR_ANY_HOMES = re.compile(rb"[<:](FirmwareImage|DSPUpdate\w*FirmwareWarning)>")


class FleetKeys(KeyFolder):
    """The keys of a fleet's parties, and the certificates of every home's devices."""

    def __init__(self, state: Path) -> None:
        folder = FleetFolder(state)
        super().__init__(folder.keys)
        self.plan = folder.plan()
        self._certificates = FleetCertificates(self.plan, folder.keys)

    def certificate(self, entity: str, suffix: str) -> bytes:
        name = f"{entity}-{suffix}"
        if (self._path / f"{name}.pem").exists():
            return super().certificate(entity, suffix)
        return self._certificates.of(entity).get(name) or super().certificate(entity, suffix)


class OneHome:
    """Picks one home's messages out of a fleet's, and addresses messages to that home."""

    def __init__(self, plan: Plan, home: int) -> None:
        if not 0 <= home < plan.shape.homes:
            raise InputError(f"the fleet's homes are 0 to {plan.shape.homes - 1}, not {home}")
        self._plan = plan
        self._home = home

    def check_duis(self, xml: bytes) -> None:
        """Raise if a request is for another home, whose answers this harness would not hear."""
        other = None if _FOR_ANY_HOMES.search(xml) else home_in_duis(self._plan, xml)
        if other not in (self._home, None):
            raise InputError(
                f"the request is for home {other}, and this harness is on home {self._home}: "
                f"connect with home={other}"
            )

    def addressing(self, send: Callable[[str, bytes], None]) -> Callable[[str, bytes], None]:
        """Names this home in each control request and Service Request that is for one home.

        A control request for another home's device, by its ID, goes to that home.
        """

        def addressed(topic: str, payload: bytes) -> None:
            if topic.endswith(("/request", "/service/send")):
                with suppress(ValueError, AttributeError, RecursionError):
                    request = json.loads(payload)
                    if topic.endswith("/send") or self._is_for_this_home(request):
                        payload = json.dumps({"home": self._home, **request}).encode()
            send(topic, payload)

        return addressed

    def hears(self, topic: str, payload: bytes) -> bool:
        """False for what is plainly from another home."""
        if payload.startswith(_LABEL):
            return payload.startswith(b"%s%d," % (_LABEL, self._home))
        if topic.endswith("/gbcs/inbox"):
            return home_in_gbcs(self._plan, payload) in (self._home, None)
        if topic.endswith("/duis/inbox") and not _FOR_ANY_HOMES.search(payload):
            return home_in_duis(self._plan, payload) in (self._home, None)
        return True

    def _is_for_this_home(self, request: dict[str, object]) -> bool:
        whole = request.get("op") in (*WHOLE_FLEET_ONLY, "census")
        if whole or "homes" in request or request.get("region"):
            return False
        return home_of_device(self._plan, request.get("device")) is None
