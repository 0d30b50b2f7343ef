import socket

from paho.mqtt import client as paho

from smetsim.hosts.socket_batching import ReadAhead


def publish(payload):
    return bytes([0x30, 3 + len(payload), 0, 1]) + b"t" + payload


def test_one_read_handles_every_whole_packet_and_keeps_a_part_for_the_next():
    client, heard = paho.Client(paho.CallbackAPIVersion.VERSION2), []
    client.on_message = lambda _, __, message: heard.append(message.payload)
    ReadAhead(client)
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.setblocking(False)
        client._sock = ours
        theirs.sendall(publish(b"one") + publish(b"two") + publish(b"three")[:6])
        assert client.loop_read() == paho.MQTT_ERR_SUCCESS
        assert heard == [b"one", b"two"]
        theirs.sendall(publish(b"three")[6:])
        theirs.close()
        client.loop_read()
        assert heard == [b"one", b"two", b"three"]
        assert client.loop_read() == paho.MQTT_ERR_CONN_LOST
