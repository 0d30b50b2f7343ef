"""Each Service Request's form, made from its declaration."""

import base64
import binascii
from typing import Any, Literal

from lxml import etree
from msgspec import Struct, inspect

from smetsim.console.calls import Answer, Call
from smetsim.console.sending.examples import example_of, targets_of
from smetsim.harness.typed_in import types_of
from smetsim.home.request_files import binary_from
from smetsim_core import limits
from smetsim_core.documents import decode_text
from smetsim_core.errors import InputError
from smetsim_core.services import manual
from smetsim_core.services.fields import bare
from smetsim_core.services.index import VARIANTS, declaration
from smetsim_core.services.request import DeviceRequest
from smetsim_dcc.duis.document import parse

_DELIVERY = {
    "name": "delivery",
    "type": "how the command travels, where local is by Hand Held Terminal",
    "default": "wan",
}


class File(Struct, forbid_unknown_fields=True):
    """A file that the user chose, as base64, and what it is to be read as."""

    octets: str
    read_as: Literal["octets", "text"]


async def listing(call: Call) -> Answer:
    return {"services": [manual.summary(kind) for kind in VARIANTS.values()]}


async def form(call: Call) -> Answer:
    """The fields of the request that the path names, with an example that suits this home.

    It is for the query's `device`, or for the one to `prefer` if the request suits that.
    """
    kind, home = declaration(call.rest), await call.home.reader()
    described, types = manual.description(kind), types_of(kind)
    device, targets, target = call.query.get("device"), None, None
    if "target" in types:
        targets = targets_of(kind, home.roster, (await home.control("describe"))["premises"])
        preferred = [name for name in targets["suited"] if name == call.query.get("prefer")]
        target = device or (preferred + targets["suited"] + targets["others"])[0]
    sent = reversed(call.home.desk.requests.values())
    example = await example_of(kind, home, target, None if target else device, sent)
    shortcuts = [{"name": s["name"], "type": s["about"]} for s in described["shortcuts"]]
    fields = [field for field in described["fields"] + shortcuts if field["name"] != "target"]
    fields += [_DELIVERY] * issubclass(kind, DeviceRequest)
    inputs = [each for field in fields for each in _inputs(field, types[field["name"]], example)]
    return described | {"targets": targets, "target": target, "fields": inputs}


async def file(call: Call) -> Answer:
    """The text that stands for a file in a form. It is read as the command line reads one."""
    chosen = call.read(File, "a file")
    try:
        octets = base64.b64decode(chosen.octets, validate=True)
    except (binascii.Error, ValueError):
        raise InputError("the file did not arrive as base64") from None
    if len(octets) > limits.MAX_FIRMWARE_REQUEST:
        raise InputError(f"the file is larger than {limits.MAX_FIRMWARE_REQUEST} octets")
    if chosen.read_as == "octets":
        return {"text": binary_from(octets).hex()}
    return {"text": _xml_text(octets)}


def _xml_text(octets: bytes) -> str:
    """XML says its own encoding where that is not Unicode."""
    try:
        return decode_text(octets)
    except InputError:
        return etree.tostring(parse(octets), encoding="unicode")


def _inputs(
    field: dict[str, Any], kind: inspect.Type, example: dict[str, Any]
) -> list[dict[str, Any]]:
    """A table of plain values has an input for each, named as in `product.type`."""
    name, table = field["name"], bare(kind)
    inner = table.fields if isinstance(table, inspect.DataclassType | inspect.StructType) else ()
    parts = [
        ({"name": f"{name}.{f.name}", "type": manual.type_text(f.type)}, f.type) for f in inner
    ]
    given = example.get(name, {})
    if not parts or not isinstance(given, dict) or any(_is_json(its) for _, its in parts):
        return [_input(field, kind, example)]
    dotted = {f"{name}.{key}": value for key, value in given.items()}
    return [_input(part, its, dotted) for part, its in parts]


def _is_json(kind: inspect.Type) -> bool:
    return bool(_control(bare(kind))["control"] == "json")


def _input(field: dict[str, Any], kind: inspect.Type, example: dict[str, Any]) -> dict[str, Any]:
    name, default = field["name"], field.get("default")
    return {
        "name": name,
        "takes": field["type"],
        "unit": field.get("unit"),
        "default": "" if default in (None, [], "") else manual.as_typed(default),
        "example": manual.as_typed(example[name]) if name in example else "",
        **_control(bare(kind)),
    }


def _control(kind: inspect.Type) -> dict[str, Any]:
    """How a value of that type is entered."""
    match kind:
        case inspect.LiteralType():
            return {"control": "choice", "choices": list(map(str, kind.values))}
        case inspect.BoolType():
            return {"control": "choice", "choices": ["true", "false"]}
        case inspect.BytesType():
            return {"control": "octets"}
        case inspect.DataclassType() | inspect.StructType():
            return {"control": "json"}
        case inspect.VarTupleType() if _is_json(kind.item_type):
            return {"control": "json"}
    return {"control": "text"}
