"""Builds the XML of a Response."""

import base64
import re
from datetime import UTC, date, datetime, time

from lxml import etree

from smetsim_dcc.duis.document import NAMESPACE, Node
from smetsim_dcc.duis.origin import VERSION, RequestId, reference_of

Content = Node | str | int | bytes | date | time | RequestId | None

_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def tag(name: str, *contents: Content) -> Node:
    """An element with text, or with the elements that are not None. Octets go as base64."""
    node = etree.Element(f"{{{NAMESPACE}}}{name}", nsmap={"sr": NAMESPACE})
    for content in contents:
        if isinstance(content, Node):
            node.append(content)
        elif content is not None:
            node.text = _text(content)
    return node


def optional(name: str, content: Content) -> Node | None:
    return None if content is None else tag(name, content)


def response(
    code: str,
    now: datetime,
    message: Node,
    request_id: RequestId | None = None,
    response_id: RequestId | None = None,
    version: str = VERSION,
    remark: str | None = None,
) -> Node:
    """The schema has no element for why a request was refused, so a `remark` is a comment."""
    header = tag(
        "Header",
        optional("RequestID", request_id),
        optional("ResponseID", response_id),
        tag("ResponseCode", code),
        tag("ResponseDateTime", now),
    )
    root = tag("Response", header, tag("Body", message))
    root.set("schemaVersion", version)
    if remark:
        printable = "".join(c if c.isprintable() else " " for c in remark)
        root.insert(0, etree.Comment(f" {printable.replace('--', '- - ').replace('>', '&gt;')} "))
    return root


def response_message(variant: str, content: Node | None, reference: str | None = None) -> Node:
    return tag(
        "ResponseMessage",
        tag("ServiceReference", reference or reference_of(variant)),
        tag("ServiceReferenceVariant", variant),
        content,
    )


def _text(value: str | int | bytes | date | time | RequestId) -> str:
    match value:
        case bool():
            return "true" if value else "false"
        case bytes():
            return base64.b64encode(value).decode()
        case time() if value.utcoffset():
            return _text(datetime.combine(date(2000, 1, 2), value).astimezone(UTC).time())
        case datetime() | time():
            plain = value.replace(tzinfo=None, microsecond=0)
            return f"{plain.isoformat()}.{value.microsecond // 10_000:02}Z"
    return _NOT_XML.sub("\ufffd", str(value))
