"""Services whose bodies hold no values."""

from typing import Any

from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import ROLES, Protection, UseCase
from smetsim_core.gbcs.use_cases.future_dating import Issued
from smetsim_core.services.requests import DeviceRequest, Direct
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.service import Dating, Reader, Service, Setting


def plain(
    variant: str,
    element: str,
    roles: str,
    *cases: UseCase[Any, Any],
    dating: Dating = Dating.NOBODY,
) -> Service:
    """It becomes whichever of the use cases is for its target."""

    def read(_: Element, setting: Setting) -> Direct:
        issued = setting.pick(*cases).payload.request is Issued
        return setting.order(Issued(issued=setting.now) if issued else Empty(), *cases)

    critical = cases[0].protection is Protection.CRITICAL
    return Service(variant, element, roles, read, critical, dating)


def typed(
    kind: type[DeviceRequest],
    element: str,
    dating: Dating = Dating.NOBODY,
    read: Reader | None = None,
) -> Service:
    """It becomes a request that also has a JSON form. One that does hold values gives `read`."""
    roles = "".join(letter for letter, role in ROLES.items() if role in kind.senders)
    read = read or (lambda _, setting: kind(target=setting.target))
    return Service(kind.reference(), element, roles, read, dating=dating)
