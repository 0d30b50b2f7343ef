"""GBZ use cases, declared as ZigBee cluster commands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from smetsim_core.errors import WireError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms import fields as f
from smetsim_core.gbcs.forms.fields import Const, Int, Part, Parts, parse_whole
from smetsim_core.gbcs.forms.form import Failure, Request, Result, need
from smetsim_core.gbcs.gbz import Component, Gbz
from smetsim_core.gbcs.protection import Cipher
from smetsim_core.gbcs.wire import Reader

UINT8 = Int(1)
UINT16 = Int(2, order="little")
UINT24 = Int(3, order="little")
UINT32 = Int(4, order="little")
UINT48 = Int(6, order="little")
UTC_TIME = f.seconds_since_2000(UINT32)

TYPE_UINT16 = 0x21
TYPE_UINT24 = 0x22
TYPE_UINT48 = 0x25
TYPE_ENUM8 = 0x30
TYPE_OCTET_STRING = 0x41

_PROFILE_WIDE, _CLUSTER_SPECIFIC, _FROM_SERVER, _NO_DEFAULT_RESPONSE = 0x00, 0x01, 0x08, 0x10
_READ_ATTRIBUTES, _READ_ATTRIBUTES_RESPONSE, _DEFAULT_RESPONSE = 0x00, 0x01, 0x0B
_SUCCESS, _FAILURE, _NOT_FOUND = 0x00, 0x01, 0x8B


@dataclass(frozen=True)
class String:
    """A ZCL octet string: one octet of length, then the octets."""

    most: int = 254

    def write(self, value: bytes) -> bytes:
        return UINT8.write(len(value)) + value

    def read(self, reader: Reader) -> bytes:
        size = reader.octet()
        if size > self.most:
            raise reader.fail(f"a string has {size} octets, not up to {self.most}")
        return reader.take(size)


@dataclass(frozen=True)
class Zcl:
    frame_control: int
    command: int
    body: Part


@dataclass(frozen=True)
class Step:
    """A ZCL command and its reply. Where `found` says no, the reply is a NOT_FOUND."""

    cluster: int
    request: Zcl
    reply: Zcl
    encrypted: bool = False
    found: Callable[[Any], bool] | None = None


class _AttributeFailedError(Exception):
    def __init__(self, status: int) -> None:
        self.status = status


@dataclass(frozen=True)
class Attribute:
    """One record of a Read Attributes Response."""

    id: int
    type: int
    value: Part

    def build(self, record: Any) -> bytes:
        return UINT16.write(self.id) + bytes([_SUCCESS, self.type]) + self.value.build(record)

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        reader.expect(UINT16.write(self.id), "an attribute identifier")
        if status := reader.octet():
            raise _AttributeFailedError(status)
        reader.expect(bytes([self.type]), "an attribute's data type")
        self.value.parse(reader, fields)


def ask(command: int, *body: Part) -> Zcl:
    return Zcl(_CLUSTER_SPECIFIC, command, Parts(*body))


def tell(command: int, *body: Part, default_response: bool = False) -> Zcl:
    quiet = 0 if default_response else _NO_DEFAULT_RESPONSE
    return Zcl(_CLUSTER_SPECIFIC | _FROM_SERVER | quiet, command, Parts(*body))


def acknowledged(cluster: int, request: Zcl) -> Step:
    """A command whose reply is a Default Response."""
    body = Const(bytes([request.command, _SUCCESS]))
    return Step(cluster, request, Zcl(_reply_direction(request), _DEFAULT_RESPONSE, body))


def read_attributes(
    cluster: int, *attributes: Attribute, encrypted: bool = False, default_response: bool = False
) -> Step:
    wanted = Const(b"".join(UINT16.write(attribute.id) for attribute in attributes))
    control = _FROM_SERVER | (0 if default_response else _NO_DEFAULT_RESPONSE)
    return Step(
        cluster,
        Zcl(_PROFILE_WIDE, _READ_ATTRIBUTES, wanted),
        Zcl(control, _READ_ATTRIBUTES_RESPONSE, Parts(*attributes)),
        encrypted,
    )


class Zigbee(Generic[Request, Result]):
    def __init__(self, request: type[Request], result: type[Result], *steps: Step) -> None:
        self.request = request
        self.result = result
        self.steps = steps
        self.encrypted = any(step.encrypted for step in steps)

    def write_command(self, request: Request, header: Message) -> bytes:
        components = (
            _component(step, number, step.request, step.request.body.build(request))
            for number, step in enumerate(self.steps)
        )
        return Gbz(tuple(components)).encode()

    def read_command(self, command: Message) -> Request:
        fields: dict[str, Any] = {}
        for step, component in self._paired(command):
            _check(component, step, step.request)
            parse_whole(step.request.body, component.body, fields)
        return self.request(**fields)

    def write_response(
        self, result: Result | Failure, header: Message, cipher: Cipher | None, command: Message
    ) -> bytes:
        components = []
        for number, step in enumerate(self.steps):
            if isinstance(result, Failure):
                components.append(_default_response(step, number, result.code or _FAILURE))
            elif step.found and not step.found(result):
                components.append(_default_response(step, number, _NOT_FOUND))
            elif step.encrypted:
                sealed = need(cipher).seal(step.reply.body.build(result))
                components.append(_component(step, number, step.reply, sealed, frame_counter=0))
            else:
                body = step.reply.body.build(result)
                components.append(_component(step, number, step.reply, body))
        return Gbz(tuple(components)).encode()

    def activations(self, command: Message) -> list[bytes]:
        return []

    def read_response(self, response: Message, cipher: Cipher | None) -> Result | Failure:
        fields: dict[str, Any] = {}
        for step, component in self._paired(response):
            body = component.body
            if _is_default_response(component):
                status = Reader(body).take(2)[1]
                if step.found and status == _NOT_FOUND:
                    continue
                if status:
                    return Failure(status)
            _check(component, step, step.reply)
            plain = need(cipher).open(body) if step.encrypted else body
            try:
                parse_whole(step.reply.body, plain, fields)
            except _AttributeFailedError as failed:
                return Failure(failed.status)
        return self.result(**fields)

    def _paired(self, message: Message) -> list[tuple[Step, Component]]:
        components = Gbz.decode(message.payload).components
        if len(components) != len(self.steps):
            raise WireError(f"{len(components)} GBZ components, not {len(self.steps)}")
        return list(zip(self.steps, components, strict=True))


def _component(
    step: Step, number: int, zcl: Zcl, body: bytes, frame_counter: int | None = None
) -> Component:
    return Component(
        step.cluster, zcl.frame_control, number, zcl.command, body, frame_counter=frame_counter
    )


def _default_response(step: Step, number: int, status: int) -> Component:
    body = bytes([step.request.command, status])
    return Component(step.cluster, _reply_direction(step.request), number, _DEFAULT_RESPONSE, body)


def _reply_direction(request: Zcl) -> int:
    return ~request.frame_control & _FROM_SERVER


def _is_default_response(component: Component) -> bool:
    profile_wide = not component.frame_control & _CLUSTER_SPECIFIC
    return profile_wide and component.command == _DEFAULT_RESPONSE


def _check(component: Component, step: Step, zcl: Zcl) -> None:
    found = (component.cluster, component.frame_control & ~_NO_DEFAULT_RESPONSE, component.command)
    if found != (step.cluster, zcl.frame_control & ~_NO_DEFAULT_RESPONSE, zcl.command):
        raise WireError(
            f"expected command {zcl.command:02x} of cluster {step.cluster:04x} but found command "
            f"{component.command:02x} of cluster {component.cluster:04x}, "
            f"with frame control {component.frame_control:02x}"
        )
