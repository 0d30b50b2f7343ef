"""The embedded MQTT 3.1.1 broker: amqtt's protocol layer in front of our Router.

amqtt's own Broker class is not used, because it acknowledges a message before routing it, lets a
will bypass the ACLs, and forgets sessions and unacknowledged messages when it restarts.
"""

import asyncio
import socket
import struct
from contextlib import suppress
from typing import Any

from amqtt import mqtt
from amqtt.adapters import BufferReader, StreamReaderAdapter
from amqtt.errors import AMQTTError, CodecError, MQTTError, NoDataError, ZeroLengthReadError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION
from amqtt.mqtt.packet import CONNECT, MQTTFixedHeader

from smetsim_broker.router import Router
from smetsim_broker.sessions import Delivery, Session
from smetsim_core.kernel.frame import CONDUCTOR
from smetsim_core.limits import MAX_PACKET

_MQTT_3_1_1 = b"\x00\x04MQTT\x04"
_SUBSCRIPTION_FAILED = 0x80
_CONNECT_SECONDS = 10
_MAX_CONNECT = 128 * 1024
_MAX_UNSENT = 4 * MAX_PACKET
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
    def __init__(self, router: Router) -> None:
        self.router = router
        self.connections: dict[tuple[str, str], _Connection] = {}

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

    async def run(self) -> None:
        try:
            with suppress(*_BAD_CLIENT):
                connection = self._writer.get_extra_info("socket")
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                async with asyncio.timeout(_CONNECT_SECONDS):
                    await self._connect()
                while self._session:
                    header, body = await self._read(MAX_PACKET)
                    self._handle(await _parse(header, body))
        finally:
            self._end()

    async def _read(self, most: int) -> tuple[MQTTFixedHeader, bytes]:
        header = await MQTTFixedHeader.from_stream(StreamReaderAdapter(self._reader))
        if header is None or header.remaining_length > most:
            raise EOFError
        return header, await self._reader.readexactly(header.remaining_length)

    async def _connect(self) -> None:
        header, body = await self._read(_MAX_CONNECT)
        if header.packet_type != CONNECT:
            return
        if not body.startswith(_MQTT_3_1_1):
            self._write(mqtt.ConnackPacket.build(0, UNACCEPTABLE_PROTOCOL_VERSION))
            return
        request = await _parse(header, body)
        if not self._router.authenticates(request.username, request.password):
            self._write(mqtt.ConnackPacket.build(0, NOT_AUTHORIZED))
            return
        key = (request.username, request.client_id)
        if earlier := self._broker.connections.get(key):
            earlier._end()
        self._broker.connections[key] = self
        self._session, resumed = self._router.open(*key, clean=request.clean_session_flag)
        self._will = request if request.will_flag and request.will_topic else None
        self._write(mqtt.ConnackPacket.build(int(resumed), 0))
        self._session.send = self._deliver
        self._session.flush()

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
        """It never waits for a slow client, and cuts off one that has stopped reading."""
        transport = self._writer.transport
        if transport.get_write_buffer_size() > _MAX_UNSENT:
            transport.abort()
        if not transport.is_closing():
            transport.write(packet.to_bytes())

    def _end(self) -> None:
        session, self._session = self._session, None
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
