"""Set Clock from end to end, with paho and cryptography and nothing of smetsim's.

Run it with a home's state folder as its argument. The default is .smetsim.
"""

import json
import queue
import sys
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

SUPPLIER, ESME = "90b3d51f30010000", "00db1234567890a0"
ECDSA = ec.ECDSA(SHA256())

state = Path(sys.argv[1] if len(sys.argv) > 1 else ".smetsim")
connection = json.loads((state / "connection.json").read_text())
party = f"{connection['prefix']}/party/{SUPPLIER}"
control = f"{connection['prefix']}/control/paho-example"

arrived: queue.Queue[tuple[str, bytes]] = queue.Queue()
client = Client(CallbackAPIVersion.VERSION2)
client.username_pw_set(**connection["accounts"]["harness"])
client.on_message = lambda _, __, message: arrived.put((message.topic, bytes(message.payload)))
client.connect(connection["host"], connection["port"])
client.subscribe([(f"{party}/+/inbox", 1), (f"{party}/errors", 1), (f"{control}/reply", 1)])
client.loop_start()


def ask(topic: str, payload: Any, answer_topic: str) -> bytes:
    client.publish(topic, payload if isinstance(payload, bytes) else json.dumps(payload), qos=1)
    while True:
        found, answer = arrived.get(timeout=30)
        if found == answer_topic:
            return answer
        if found.endswith("/errors"):
            sys.exit(json.loads(answer)["error"])


# The home's time, and the last originator counter that the supplier used.
inspect = {"id": 1, "op": "inspect", "device": "dcc"}
dcc = json.loads(ask(f"{control}/request", inspect, f"{control}/reply"))["result"]

# The DCC turns a Service Request into a Pre-Command: DF, then the part to sign.
request = {
    "service": "6.11",
    "target": ESME,
    "counter": dcc["counters"][SUPPLIER] + 1,
    "current_time": dcc["now"],
    "tolerance": 30,
}
reply = json.loads(ask(f"{party}/service/send", request, f"{party}/service/inbox"))
pre_command = bytes.fromhex(reply["gbcs"])

# The signature follows it: a length of 64, then r and s.
key = load_pem_private_key((state / "keys" / f"{SUPPLIER}-ds.key").read_bytes(), None)
assert isinstance(key, ec.EllipticCurvePrivateKey)
r, s = utils.decode_dss_signature(key.sign(pre_command[1:], ECDSA))
command = pre_command + b"\x40" + r.to_bytes(32) + s.to_bytes(32)
response = ask(f"{party}/gbcs/send", command, f"{party}/gbcs/inbox")

# The meter signs its response in the same way.
pem = (state / "keys" / f"{ESME}-ds.pem").read_bytes()
meter_key = x509.load_pem_x509_certificate(pem).public_key()
assert isinstance(meter_key, ec.EllipticCurvePublicKey)
r, s = int.from_bytes(response[-64:-32]), int.from_bytes(response[-32:])
meter_key.verify(utils.encode_dss_signature(r, s), response[1:-65], ECDSA)

# Its last value is the Time Status, before 11 octets of results and 65 of signature.
print("Time Status:", {0: "reliable", 1: "invalid", 2: "unreliable"}[response[-77]])
client.disconnect()
client.loop_stop()
