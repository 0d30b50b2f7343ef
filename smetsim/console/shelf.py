"""A store that is bounded both in number and in size."""

from collections import OrderedDict
from typing import Generic, TypeVar

T = TypeVar("T")

MAX_MESSAGE_OCTETS = 16 * 2**20
"""The octets of hex and text in the console's exchanges, and again in its other rows."""


class Shelf(Generic[T]):
    """Items by their numbers, oldest first."""

    def __init__(self, most: int) -> None:
        self.items: OrderedDict[int, T] = OrderedDict()
        self._most = most
        self._sizes: dict[int, int] = {}
        self._size = 0

    def put(self, number: int, item: T, size: int = 0) -> list[T]:
        """Add an item, or add to its size. Returns the oldest items, if they had to make room."""
        self.items[number] = item
        self._sizes[number] = self._sizes.get(number, 0) + size
        self._size += size
        gone = []
        while len(self.items) > self._most or self._size > MAX_MESSAGE_OCTETS:
            oldest, dropped = self.items.popitem(last=False)
            self._size -= self._sizes.pop(oldest)
            gone.append(dropped)
        return gone

    def take(self) -> list[tuple[int, T]]:
        """Everything, which leaves it empty."""
        taken = list(self.items.items())
        self.items, self._sizes, self._size = OrderedDict(), {}, 0
        return taken
