"""What a route is given, and what it may give back."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import msgspec

from smetsim.console.watched import WatchedHome
from smetsim_core.documents import read_json
from smetsim_core.errors import InputError

T = TypeVar("T")


class Fleet(Protocol):
    """What a route outside the `fleet` package may ask of a fleet."""

    def describe(self, shown: WatchedHome) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Call:
    """One request of the page. `rest` is what follows the route's own path."""

    home: WatchedHome
    rest: str
    query: Mapping[str, str]
    body: bytes
    fleet: Fleet | None = None

    def read(self, kind: type[T], what: str) -> T:
        """The JSON of the body, as that type."""
        try:
            return msgspec.convert(read_json(self.body), kind)
        except msgspec.ValidationError as error:
            raise InputError(f"that is not {what}: {error}") from None


@dataclass(frozen=True)
class Download:
    """A file for the browser to save. Its `name` is ours, and never a user's text."""

    name: str
    kind: str
    octets: bytes


Answer = dict[str, Any] | Download
