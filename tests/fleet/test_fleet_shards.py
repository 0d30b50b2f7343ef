"""Two shards, each in a network namespace, and Mosquitto with TLS in a third."""

import json
import os
import secrets
import subprocess
import sys
from contextlib import ExitStack

import pytest

from tests.support.homes import START
from tests.support.processes import SMETSIM, read_until, tool

BROKER, PORT = "10.77.0.1", "8883"


class Network:
    """Nothing joins these namespaces to the machine's own."""

    def __init__(self, stack):
        self._stack, self._ip, self._tag = stack, tool("ip"), f"smetsim{secrets.token_hex(4)}"
        for host in ("broker", "0", "1"):
            subprocess.run([self._ip, "netns", "add", self._tag + host], check=True)
            stack.callback(subprocess.run, [self._ip, "netns", "delete", self._tag + host])
            self.ip(host, "link set lo up")
        self.ip("broker", f"address add {BROKER} dev lo")
        for shard in "01":
            self.ip(
                "broker", f"link add to{shard} type veth peer name out netns {self._tag}{shard}"
            )
            self.ip("broker", f"address add 10.77.1{shard}.1/24 dev to{shard}")
            self.ip("broker", f"link set to{shard} up")
            self.ip(shard, f"address add 10.77.1{shard}.2/24 dev out")
            self.ip(shard, "link set out up")
            self.ip(shard, f"route add {BROKER} via 10.77.1{shard}.1")

    def ip(self, host, words):
        subprocess.run([self._ip, "-n", self._tag + host, *words.split()], check=True)

    def start(self, host, *command):
        process = subprocess.Popen(
            [self._ip, "netns", "exec", self._tag + host, *map(str, command)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._stack.callback(process.communicate)
        self._stack.callback(process.terminate)
        return process


CLIENT = """
import sys
import paho.mqtt.client as mqtt
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
client.tls_set(sys.argv[1])
client.on_message = lambda _, __, message: print(message.payload.decode(), flush=True)
client.connect(sys.argv[2], int(sys.argv[3]))
client.subscribe("smetsim/v1/control/test/reply", 1)
client.loop_start()
for line in sys.stdin:
    client.publish("smetsim/v1/control/test/request", line, 1)
"""


def start_mosquitto(network, folder):
    certificate, key, config = folder / "ca.pem", folder / "ca.key", folder / "mosquitto.conf"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    files = ["-keyout", key, "-out", certificate, "-addext", f"subjectAltName=IP:{BROKER}"]
    subprocess.run([tool("openssl"), *request.split(), *files], check=True, capture_output=True)
    config.write_text(
        f"user root\nlistener {PORT}\ncertfile {certificate}\nkeyfile {key}\n"
        "allow_anonymous true\nset_tcp_nodelay true\n"
    )
    read_until(network.start("broker", tool("mosquitto"), "-c", config).stdout, " running")
    return certificate


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="needs root on Linux")
@pytest.mark.slow
def test_a_shard_that_is_cut_off_is_named_and_then_catches_up(tmp_path):
    with ExitStack() as stack:
        network = Network(stack)
        certificate = start_mosquitto(network, tmp_path)
        up = [*SMETSIM, "up", "--homes", 4, "--clock", "manual", "--start", START.isoformat()]
        up += ["--broker", f"mqtts://{BROKER}", "--broker-ca", certificate, "--shard-timeout", 3]
        shards = [network.start(n, *up, "--shard", f"{n}/2", "--state", tmp_path / n) for n in "01"]
        client = network.start("broker", sys.executable, "-c", CLIENT, certificate, BROKER, PORT)
        for shard in shards:
            read_until(shard.stdout, "Ctrl-C")
        numbers = iter(range(100))

        def ask(op, **arguments):
            """The next reply must be this request's, so a second reply to any would show."""
            number = next(numbers)
            print(json.dumps({"id": number, "op": op, **arguments}), file=client.stdin, flush=True)
            reply = json.loads(client.stdout.readline())
            assert reply["id"] == number
            return reply

        assert ask("area_power", on=False, homes=[0, 2])["result"]["homes"] == 3
        assert ask("census")["result"]["devices"]["ESME"]["power"] == {
            "off": {"count": 3, "homes": [0, 1, 2]},
            "on": {"count": 1, "homes": [3]},
        }
        network.ip("broker", "link set to0 down")
        assert "shard 0/2 did not answer" in ask("advance", seconds=600)["error"]
        running = ask("inspect", device="esme", home=3)["result"]
        assert running["powered"]
        assert running["now"] != START.isoformat()

        network.ip("broker", "link set to0 up")
        returned = ask("inspect", device="esme", home=2)["result"]
        assert (returned["now"], returned["powered"]) == (running["now"], False)
        assert ask("area_power", on=True)["result"] == {"now": running["now"], "homes": 4}
