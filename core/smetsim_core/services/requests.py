"""Service Requests. Each is tagged with its Service Reference Variant."""

from datetime import datetime
from typing import Annotated, Any

from msgspec import Meta, Struct

from smetsim_core.documents import Id, convert, unknown
from smetsim_core.errors import InputError
from smetsim_core.gbcs.use_cases.set_clock import MAX_TOLERANCE


class ServiceRequest(Struct, frozen=True, kw_only=True, tag_field="service"):
    """`counter` is the originator counter, which becomes the command's."""

    counter: Annotated[int, Meta(ge=0)]

    @classmethod
    def reference(cls) -> str:
        return str(cls.__struct_config__.tag)


class SynchroniseClock(ServiceRequest, frozen=True, kw_only=True, tag="6.11"):
    target: Id
    current_time: datetime
    tolerance: Annotated[int, Meta(ge=0, le=MAX_TOLERANCE)]


class CommissionDevice(SynchroniseClock, frozen=True, kw_only=True, tag="8.1.1"):
    pass


REQUESTS = {kind.reference(): kind for kind in (SynchroniseClock, CommissionDevice)}


def read_request(data: Any) -> ServiceRequest:
    if not isinstance(data, dict) or not isinstance(data.get("service"), str):
        raise InputError('a Service Request is an object with a text such as "service": "6.11"')
    kind = REQUESTS.get(data["service"].strip())
    if kind is None:
        raise unknown("service", data["service"], REQUESTS)
    return convert(data, kind)
