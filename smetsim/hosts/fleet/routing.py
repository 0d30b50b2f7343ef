"""Which home a message is for. Every worker comes to the same answer from the message alone.

What names no home of the fleet goes to home 0, which answers it as a single home would.
"""

import json
import re
from base64 import b64decode
from contextlib import suppress
from dataclasses import dataclass, replace
from html import unescape
from typing import Any

import cbor2

from smetsim.engine.control import read_cbor
from smetsim.engine.for_front import http_token
from smetsim.engine.operations import OPERATIONS
from smetsim.hosts.fleet.plan import Plan
from smetsim_core import limits, topics
from smetsim_core.documents import read_json
from smetsim_core.errors import InputError, WireError
from smetsim_core.ids import bare_hex, parse_id
from smetsim_core.smki import certificates

_HEADER = re.compile(rb"\xdf\x09.{9}\x08(.{8})\x08(.{8})", re.DOTALL)
_HEADER_SIZE = 48
_DUIS_ID = re.compile(rb"(?<![0-9a-f])(?:[0-9a-f]{2}-){7}[0-9a-f]{2}", re.IGNORECASE)
_DUIS_MPXN = re.compile(rb"MPxN>\s*([0-9]{1,13})\s*<")
_DUIS_SCHEDULE = re.compile(rb"DSPScheduleID>\s*([0-9]{1,13})\s*<")
_DUIS_UPRN = re.compile(rb"UPRN>\s*\+?([0-9]{1,13})\s*<")
_DUIS_ADDRESS = re.compile(rb"AddressIdentifier>([^<]{1,200})<")
_NAMING = ("target", "device", "barcode", "old_device", "replaces")
_CLOCK = ("now", "settle", "advance")
_EVERYWHERE = ("area_power", "network_time", "clear_faults", "census")
_ON_POSTS = ("posts", "read_post", "resend_posts", "discard_posts")
_ONE_HOME = ("describe", "inspect", "hht_scan", "certificates", "certify", *_ON_POSTS)
_WHOLE_STATE = ("snapshot", "restore", "reset")
_NEW_KEYS = ("new_dcc_keys", "new_root", "send_keys")
WHOLE_FLEET_ONLY = ("advance", *_WHOLE_STATE)


@dataclass(frozen=True, slots=True)
class Route:
    """A `home` of None is every worker, for `homes`. `payload` is as a single home takes it."""

    home: int | None
    payload: bytes
    homes: range = range(0)
    op: str = ""
    error: str | None = None


def route(plan: Plan, topic: str, payload: bytes) -> Route:
    try:
        where = _route(plan, topic, payload)
    except (ValueError, OverflowError, RecursionError):  # such as a number too long to print
        where = Route(0, payload)
    about_a_home = where.op in (*OPERATIONS, *_ONE_HOME) and where.op not in _ON_POSTS
    if where.home == 0 and not about_a_home and http_token(topic) is not None:
        return replace(where, home=plan.shape.first_home)  # the shard that was asked can answer
    return where


def _route(plan: Plan, topic: str, payload: bytes) -> Route:
    kind, _, channel, *_ = topics.levels(topic)
    if kind == "control":
        return _control(plan, payload)
    if len(payload) > limits.most_for(payload):
        return Route(0, payload)
    if channel == "service":
        return _service(plan, payload)
    home = home_in_duis(plan, payload) if channel == "duis" else home_in_gbcs(plan, payload)
    return Route(home or 0, payload)


def home_in_gbcs(plan: Plan, payload: bytes) -> int | None:
    """Of a command's target, or of a response's originator."""
    if payload[:1] not in (b"\xdd", b"\xdf"):
        payload = _from_text(payload)
    if header := _HEADER.search(payload, 0, _HEADER_SIZE):
        for device in (header[2], header[1]):
            if (home := plan.home_of(int.from_bytes(device))) is not None:
                return home
    return None


def home_in_duis(plan: Plan, xml: bytes) -> int | None:
    """The home of the first device named, or else of the schedule, premises or meter point.

    The first device is the RequestID's target, unless that is the DCC.
    """
    xml = xml.replace(b"\0", b"")  # UTF-16
    for found in _DUIS_ID.finditer(xml):
        if (home := plan.home_of(int(found[0].replace(b"-", b""), 16))) is not None:
            return home
    if schedule := _DUIS_SCHEDULE.search(xml):
        return _home_of_schedule(plan, int(schedule[1]))
    if uprn := _DUIS_UPRN.search(xml):
        return plan.home_with_uprn(int(uprn[1]))
    if address := _DUIS_ADDRESS.search(xml):
        return plan.home_with_address(unescape(address[1].decode(errors="replace")))
    mpxn = _DUIS_MPXN.search(xml)
    return plan.home_at(mpxn[1].decode()) if mpxn else None


def home_of_device(plan: Plan, device: object) -> int | None:
    """None for a name such as `esme`, which every home has."""
    try:
        return plan.home_of(int(parse_id(str(device)), 16))
    except InputError:
        return None


def _home_of_schedule(plan: Plan, schedule: int) -> int | None:
    """None for an ID of home 0's, as a fleet of an earlier format gave those in every home."""
    home = (schedule - 1) // limits.SCHEDULE_IDS
    return home if 0 < home < plan.shape.homes else None


def _home_of_csr(plan: Plan, csr: object) -> int | None:
    try:
        der = csr if isinstance(csr, bytes) else bytes.fromhex(bare_hex(str(csr)))
        return home_of_device(plan, certificates.read_request(der)[0])
    except (ValueError, WireError):
        return None


def _from_text(text: bytes) -> bytes:
    head = re.sub(rb"[^0-9A-Za-z+/_-]|^\s*0[xX]", b"", text[:1024])
    with suppress(ValueError):
        return bytes.fromhex(head.replace(b"-", b"")[: 2 * _HEADER_SIZE].decode())
    with suppress(ValueError):
        return b64decode(head[: min(len(head) // 4 * 4, 64)], b"-_")
    return b""


def _service(plan: Plan, payload: bytes) -> Route:
    request = _table(payload, cbor=False)
    try:
        if "home" not in request:
            return Route(_named(plan, request) or 0, payload)
        return Route(home_numbered(plan, request.pop("home")), json.dumps(request).encode())
    except InputError as error:
        return Route(0, payload, error=str(error))


def _control(plan: Plan, payload: bytes) -> Route:
    bare = payload.removeprefix(b"\xd9\xd9\xf7")
    cbor = b"\xa0" <= bare[:1] < b"\xc0"
    request = _table(bare, cbor=cbor) if len(bare) <= limits.MAX_CONTROL_REQUEST else {}
    op = str(request.get("op")).strip().lower().replace("-", "_")
    home, homes = request.pop("home", None), request.pop("homes", None)
    try:
        if request:
            payload = cbor2.dumps(request) if cbor else json.dumps(request).encode()
        if op in _NEW_KEYS:
            raise InputError(
                "it is not supported in a fleet, whose homes share their parties' keys"
            )
        if op in WHOLE_FLEET_ONLY and (home, homes) != (None, None):
            raise InputError("a fleet has one clock, so this takes no home or homes")
        if homes is not None and (home is not None or op in _ONE_HOME + _CLOCK):
            raise InputError("homes does not apply here: give one home")
        if homes is not None and (one := home_of_device(plan, request.get("device"))) is not None:
            raise InputError(f"that ID is home {one}'s alone: with homes, give a name such as esme")
        if home is not None and op == "census":  # the gathering gives the homes their numbers
            home, homes = None, [home, home]
        if home is not None:
            return Route(home_numbered(plan, home), payload, op=op)
        for_any_home = op == "dcc_fault" and _named(plan, request) is None
        if homes is not None or for_any_home or op in _EVERYWHERE + _WHOLE_STATE:
            return Route(None, payload, _range(plan, homes), op)
    except (InputError, cbor2.CBORError) as error:
        return Route(0, payload, error=str(error))
    return Route(None if op in _CLOCK else _named(plan, request) or 0, payload, op=op)


def _table(payload: bytes, *, cbor: bool) -> dict[str, Any]:
    try:
        value = read_cbor(payload) if cbor else read_json(payload)
    except InputError:
        return {}
    return value if isinstance(value, dict) else {}


def _named(plan: Plan, request: dict[str, Any]) -> int | None:
    fields = {str(key).strip().lower(): value for key, value in request.items()}
    for name in _NAMING:
        if name in fields and (home := home_of_device(plan, fields[name])) is not None:
            return home
    devices = fields.get("devices")
    for device in devices if isinstance(devices, list) else ():
        if (home := home_of_device(plan, device)) is not None:
            return home
    if gbcs := fields.get("gbcs"):
        return home_in_gbcs(plan, gbcs if isinstance(gbcs, bytes) else ascii(gbcs).encode())
    if csr := fields.get("csr"):
        return _home_of_csr(plan, csr)
    if type(schedule := fields.get("schedule")) is int:
        return _home_of_schedule(plan, schedule)
    if type(uprn := fields.get("uprn")) is int:
        return plan.home_with_uprn(uprn)
    if isinstance(address := fields.get("address"), str):
        return plan.home_with_address(address)
    digits = re.sub("[^0-9]", "", str(fields.get("mpxn", "")))
    return plan.home_at(digits) if digits else None


def home_numbered(plan: Plan, home: object) -> int:
    if type(home) is not int or not 0 <= home < plan.shape.homes:
        hint = ": write it with no quotes" if isinstance(home, str) and home.isdigit() else ""
        last = plan.shape.homes - 1
        raise InputError(f"a home is a number from 0 to {last}, not {home!r:.40}{hint}")
    return home


def _range(plan: Plan, homes: object) -> range:
    if homes in (None, "all"):
        return range(plan.shape.homes)
    if isinstance(homes, list) and len(homes) == 2:
        chosen = range(home_numbered(plan, homes[0]), home_numbered(plan, homes[1]) + 1)
        if chosen:
            return chosen
    raise InputError('homes is [first, last], or "all"')
