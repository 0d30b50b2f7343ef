"""Retained messages. They are kept in memory only."""

from collections.abc import Iterator

from smetsim_core import limits, topics


class Retained:
    def __init__(self) -> None:
        self._kept: dict[str, tuple[bytes, int]] = {}
        self._octets = 0

    def keep(self, topic: str, payload: bytes, qos: int) -> None:
        """An empty message, or one for which there is no room, only ends the one before it."""
        if earlier := self._kept.pop(topic, None):
            self._octets -= len(topic) + len(earlier[0])
        octets, count = self._octets + len(topic) + len(payload), len(self._kept) + 1
        if payload and count <= limits.MAX_RETAINED and octets <= limits.MAX_RETAINED_OCTETS:
            self._kept[topic], self._octets = (payload, qos), octets

    def matching(self, topic_filter: str) -> Iterator[tuple[str, bytes, int]]:
        for topic, (payload, qos) in self._kept.items():
            if topics.matches(topic_filter, topic):
                yield topic, payload, qos
