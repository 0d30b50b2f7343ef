"""The embedded MQTT 3.1.1 broker: amqtt's protocol layer in front of our Router.

amqtt's own Broker class is not used, because it acknowledges a message before routing it, lets a
will bypass the ACLs, and forgets sessions and unacknowledged messages when it restarts.
"""

import asyncio
import socket
import struct
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from amqtt import mqtt
from amqtt.adapters import BufferReader, StreamReaderAdapter
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError, ZeroLengthReadError
from amqtt.mqtt import connack
from amqtt.mqtt.packet import CONNECT, PUBLISH, MQTTFixedHeader

from smetsim_broker.accounts import is_public
from smetsim_broker.router import Router
from smetsim_broker.sessions import Delivery, Session
from smetsim_core import limits
from smetsim_core.kernel.frame import CONDUCTOR

LARGE_SECONDS = 60
"""For a large packet to arrive. Only a few are read at once, so one must not take for ever."""

_MQTT_3_1_1 = b"\x00\x04MQTT\x04"
_SUBSCRIPTION_FAILED = 0x80
_CONNECT_SECONDS = 10
_RETRY_SECONDS = 0.02
_LARGE, _LARGE_AT_ONCE = 128 * 1024, 2
_MAX_UNSENT = 64 * 1024
_BAD_CLIENT = (
    AMQTTError,
    CodecError,
    MQTTError,
    NoDataError,
    ZeroLengthReadError,
    EOFError,
    IndexError,
    OSError,
    ValueError,
    struct.error,
)


class EmbeddedBroker:
    def __init__(self, router: Router, guard: Callable[[], AbstractContextManager[None]]) -> None:
        """`guard` meets an error of the database before any other client is served."""
        self.router, self.guard = router, guard
        self.connections: dict[tuple[str, str], _Connection] = {}
        self.large_packets = asyncio.Semaphore(_LARGE_AT_ONCE)

    async def serve(self, listener: socket.socket) -> None:
        """Runs until cancelled, or until the router's database fails."""
        failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()

        async def on_client(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            try:
                await _Connection(self, reader, writer).run()
            except Exception as error:
                if not failed.done():
                    failed.set_exception(error)

        server = await asyncio.start_server(on_client, sock=listener, backlog=512)
        try:
            await failed
        finally:
            server.close()


class _Connection:
    def __init__(
        self, broker: EmbeddedBroker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._broker = broker
        self._router = broker.router
        self._reader = reader
        self._writer = writer
        self._session: Session | None = None
        self._will: Any = None
        self._draining: asyncio.Task[None] | None = None
        writer.transport.set_write_buffer_limits(_MAX_UNSENT)

    async def run(self) -> None:
        try:
            with self._broker.guard(), suppress(*_BAD_CLIENT):
                connection = self._writer.get_extra_info("socket")
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                async with asyncio.timeout(_CONNECT_SECONDS):
                    await self._connect()
                while self._session:
                    await self._next(self._session)
                    self._router.trim()
        finally:
            self._end()

    async def _header(self) -> MQTTFixedHeader:
        header = await MQTTFixedHeader.from_stream(StreamReaderAdapter(self._reader))
        if header is None or (header.remaining_length > _LARGE and header.packet_type != PUBLISH):
            raise EOFError
        return header

    async def _next(self, session: Session) -> None:
        """The home's own processes may send any size, as a batch cannot be sent in part."""
        header = await self._header()
        size = header.remaining_length
        if size <= _LARGE or not is_public(session.account):
            await self._take(await _parse(header, await self._reader.readexactly(size)))
        elif size > limits.MAX_PACKET:
            raise EOFError
        else:
            async with self._broker.large_packets:
                async with asyncio.timeout(LARGE_SECONDS):
                    packet = await _parse(header, await self._reader.readexactly(size))
                await self._take(packet)

    async def _take(self, packet: Any) -> None:
        """What the home has no room for is not acknowledged, and its sender waits."""
        if isinstance(packet, mqtt.PublishPacket):
            message = (packet.topic_name or "", packet.data or b"")
            while self._session and self._router.must_wait(self._session.account, *message):
                await asyncio.sleep(_RETRY_SECONDS)
        self._handle(packet)

    async def _connect(self) -> None:
        header = await self._header()
        if header.packet_type != CONNECT:
            return
        body = await self._reader.readexactly(header.remaining_length)
        if not body.startswith(_MQTT_3_1_1):
            self._write(mqtt.ConnackPacket.build(0, connack.UNACCEPTABLE_PROTOCOL_VERSION))
            return
        request = await _parse(header, body)
        if refusal := self._refusal(request):
            self._write(mqtt.ConnackPacket.build(0, refusal))
            return
        key = (request.username, request.client_id)
        if earlier := self._broker.connections.get(key):
            earlier._end()
        self._broker.connections[key] = self
        self._session, resumed = self._router.open(*key, clean=request.clean_session_flag)
        self._will = request if request.will_flag and request.will_topic else None
        self._write(mqtt.ConnackPacket.build(int(resumed), 0))
        self._session.send, self._session.cut = self._deliver, self._end
        self._session.flush()

    def _refusal(self, request: Any) -> int | None:
        if not self._router.authenticates(request.username, request.password):
            return connack.NOT_AUTHORIZED
        if len(request.client_id) > limits.MAX_CLIENT_ID:
            return connack.IDENTIFIER_REJECTED
        if not self._router.make_room(request.username, request.client_id):
            return connack.SERVER_UNAVAILABLE
        return None

    def _handle(self, packet: Any) -> None:
        session = self._session
        if session is None:
            return
        match packet:
            case mqtt.PublishPacket():
                self._on_publish(session, packet)
            case mqtt.PubackPacket():
                self._router.acknowledge(session, packet.packet_id)
            case mqtt.PubrelPacket():
                self._write(mqtt.PubcompPacket.build(packet.packet_id))
            case mqtt.SubscribePacket(variable_header=head, payload=body) if head and body:
                granted = [self._router.subscribe(session, *wanted) for wanted in body.topics]
                codes = [_SUBSCRIPTION_FAILED if qos is None else qos for qos in granted]
                self._write(mqtt.SubackPacket.build(head.packet_id, codes))
                session.flush()
            case mqtt.UnsubscribePacket(variable_header=head, payload=body) if head and body:
                for topic_filter in body.topics:
                    self._router.unsubscribe(session, topic_filter)
                self._write(mqtt.UnsubackPacket.build(head.packet_id))
            case mqtt.PingReqPacket():
                self._write(mqtt.PingRespPacket.build())
            case mqtt.DisconnectPacket():
                self._will = None
                self._end()
            case _:
                self._end()

    def _on_publish(self, session: Session, packet: Any) -> None:
        topic, qos, packet_id = packet.topic_name, packet.qos, packet.packet_id
        if not _is_topic_name(topic) or qos > 2:
            self._end()
            return
        payload = bytes(packet.data or b"")
        checked = qos and session.account != CONDUCTOR  # its outputs do no harm twice
        message, resent = topic.encode() + payload, packet.dup_flag
        if not (checked and self._router.is_repeat(session, packet_id, message, resent=resent)):
            self._router.publish(session.account, topic, payload, qos, retain=packet.retain_flag)
        if qos == 1:
            self._write(mqtt.PubackPacket.build(packet_id))
        elif qos == 2:
            self._write(mqtt.PubrecPacket.build(packet_id))

    def _deliver(self, message: Delivery) -> None:
        qos = min(message.number, 1)
        packet_id = message.packet_id if qos else None
        flags = (message.duplicate, qos, message.retained)
        self._write(mqtt.PublishPacket.build(message.topic, message.payload, packet_id, *flags))

    def _write(self, packet: Any) -> None:
        """It never waits for a slow client, whose messages stay in its session."""
        transport, session = self._writer.transport, self._session
        if transport.is_closing():
            return
        transport.write(packet.to_bytes())
        if session and (unsent := transport.get_write_buffer_size()) > _MAX_UNSENT:
            if not session.unsent:
                self._draining = asyncio.create_task(self._drain(session))
            session.note_unsent(unsent)

    async def _drain(self, session: Session) -> None:
        with suppress(OSError):
            await self._writer.drain()
            session.note_unsent(0)
            session.flush()

    def _end(self) -> None:
        session, self._session = self._session, None
        if self._draining and self._draining.cancel():
            self._writer.transport.abort()
        self._writer.close()
        if session is None:
            return
        del self._broker.connections[session.account, session.client]
        self._router.close(session)
        if (will := self._will) and _is_topic_name(will.will_topic):
            message = (will.will_topic, bytes(will.will_message or b""), will.will_qos)
            self._router.publish(session.account, *message, retain=will.will_retain_flag)


async def _parse(header: MQTTFixedHeader, body: bytes) -> Any:
    return await mqtt.packet_class(header).from_stream(_Body(body), fixed_header=header)


class _Body(BufferReader):
    """One packet's octets. Running out is an error, where amqtt would wait for more."""

    async def read(self, n: int = -1) -> bytes:
        octets = await super().read(n)
        if len(octets) < n:
            raise NoDataError
        return octets


def _is_topic_name(topic: str) -> bool:
    return bool(topic) and not any(character in topic for character in "+#\0")
