"""A DUIS client that signs with signxml, and checks every reply against the real schema."""

import base64
import json
from functools import cache

from lxml import etree
from signxml import CanonicalizationMethod, SignatureConfiguration, XMLSigner, XMLVerifier, methods

from smetsim import LocalHome, parse_home
from smetsim.home.duis_schema import DuisSchema
from smetsim_core.gbcs import crypto, protection
from smetsim_core.gbcs.envelope import Message
from tests.support.homes import ACB, ESME, START, SUPPLIER

NS = "http://www.dccinterface.co.uk/ServiceUserGateway"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"


def eui(entity):
    return bytes.fromhex(entity).hex("-").upper()


def request(variant, body, command_variant=1, target=ESME, counter=1000, party=SUPPLIER):
    return (
        f'<Request xmlns="{NS}" schemaVersion="5.4"><Header>'
        f"<RequestID>{eui(party)}:{eui(target)}:{counter}</RequestID>"
        f"<CommandVariant>{command_variant}</CommandVariant>"
        f"<ServiceReference>{'.'.join(variant.split('.')[:2])}</ServiceReference>"
        f"<ServiceReferenceVariant>{variant}</ServiceReferenceVariant>"
        f"</Header><Body>{body}</Body></Request>"
    )


def element(name, **children):
    return f"<{name}>{''.join(f'<{k}>{v}</{k}>' for k, v in children.items())}</{name}>"


def set_clock(name="SynchroniseClock", time="2024-01-10T12:00:00Z", tolerance=30):
    return element(name, CurrentDateTime=time, TolerancePeriod=tolerance)


def text(reply, name):
    return reply.findtext(f".//{{{NS}}}{name}")


def code(reply):
    return text(reply, "DCCAlertCode") or text(reply, "ResponseCode")


def remark(reply):
    return "".join(node.text for node in reply.iter(etree.Comment))


def payload(reply):
    return Message.decode(base64.b64decode(text(reply, "GBCSPayload")))


@cache
def schema(folder):
    return DuisSchema(folder / "duis" / "schema")._schema


def pem(der):
    body = base64.encodebytes(der).decode()
    return f"-----BEGIN CERTIFICATE-----\n{body}-----END CERTIFICATE-----\n"


class Client:
    """`inbox` has what has come for each party and has not been taken."""

    def __init__(self, reference, toml="", start=START, **options):
        self.local = LocalHome(parse_home(toml), start=start, **options)
        self.home = self.local.harness()
        self.keys = self.local._keys
        self.inbox, self.errors = {}, []
        self._schema = schema(reference.folder)
        self.local._receivers.append(self._receive)

    def _receive(self, topic, octets):
        if topic.endswith("/errors"):
            self.errors.append(json.loads(octets))
        elif topic.endswith("/duis/inbox"):
            self._schema.assertValid(root := etree.fromstring(octets))
            self.inbox.setdefault(topic.split("/")[3], []).append(root)

    def verify(self, reply):
        certificate = pem(self.keys.certificate(ACB, "xml"))
        expected = SignatureConfiguration(default_reference_c14n_method=_INCLUSIVE)
        XMLVerifier().verify(etree.tostring(reply), x509_cert=certificate, expect_config=expected)

    def signed(self, xml, party=SUPPLIER, **options):
        signer = XMLSigner(methods.enveloped, "ecdsa-sha256", "sha256", EXCLUSIVE)
        key = crypto.load_private(self.keys.private_key(party, "xml"))
        return etree.tostring(signer.sign(etree.fromstring(xml), key=key, **options))

    def post(self, octets, party=SUPPLIER):
        self.local.publish(f"smetsim/v1/party/{party}/duis/send", octets)
        return self.take(party)

    def take(self, party=SUPPLIER):
        return self.inbox.pop(party, [])

    def send(self, *arguments, party=SUPPLIER, **named):
        return self.post(self.signed(request(*arguments, party=party, **named), party), party)

    def ask(self, variant, body, **named):
        return self.send(variant, body, 8, ACB, **named)

    def sign_gbcs(self, reply, party=SUPPLIER):
        command = protection.signed(payload(reply), self.keys.private_key(party, "ds"))
        return element("SignedPreCommand", GBCSPayload=base64.b64encode(command.encode()).decode())

    def critical(self, variant, body, command_variant=5, **named):
        [reply] = self.send(variant, body, 4, **named)
        assert code(reply) == "I0", remark(reply)
        signed = self.sign_gbcs(reply, named.get("party", SUPPLIER))
        return self.send(variant, signed, command_variant, **named)


_INCLUSIVE = CanonicalizationMethod.CANONICAL_XML_1_0
