"""Every Service Request, by its reference."""

from typing import Any

from smetsim_core.documents import convert
from smetsim_core.errors import InputError
from smetsim_core.gbcs.envelope import MAX_COUNTER
from smetsim_core.services import reads, requests
from smetsim_core.services.requests import ServiceRequest

REQUESTS: dict[str, type[ServiceRequest]] = {
    kind.reference(): kind
    for module in (requests, reads)
    for kind in vars(module).values()
    if isinstance(kind, type)
    and issubclass(kind, ServiceRequest)
    and kind.reference() != kind.__name__
}


def read_request(data: Any) -> ServiceRequest:
    if not isinstance(data, dict) or not isinstance(data.get("service"), str):
        raise InputError('a Service Request is an object with a text such as "service": "6.11"')
    kind = REQUESTS.get(data["service"].strip())
    if kind is None:
        known = ", ".join(REQUESTS)
        raise InputError(
            f"the service {data['service'][:20]!r} is not supported; these are: {known}"
        )
    request = convert(data, kind)
    for name in ("counter", "floor", "top_up_floor"):
        if (getattr(request, name, None) or 0) > MAX_COUNTER:
            raise InputError(f"{name}: at most {MAX_COUNTER}")
    return request
