"""Other signers' habits. The canonical forms are written out, so that no C14N is trusted."""

from base64 import b64encode
from hashlib import sha256

import pytest

from smetsim_core.gbcs import crypto
from tests.support.duis import EXCLUSIVE, NS, Client, code, remark, request, set_clock
from tests.support.homes import SUPPLIER

DS = "http://www.w3.org/2000/09/xmldsig#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
XSI = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
PLAIN = request("6.11", set_clock(), 4)
RICH = PLAIN.replace(' schemaVersion="5.4"', f'{XSI} schemaVersion="5.4" xml:lang="en"')
OWN, PREFIXED = f' xmlns="{DS}"', f' xmlns:ds="{DS}"'

HABITS = {
    "default namespace": (PLAIN, "", EXCLUSIVE, None, OWN),
    "indented": (PLAIN.replace("><", ">\n  <"), "ds:", EXCLUSIVE, None, PREFIXED),
    "instructions": (f"<?a 1?>\n<?b 2?>\n{PLAIN}\n<?c 3?>\n<?d 4?>", "", EXCLUSIVE, None, OWN),
    "attributes": (RICH, "ds:", EXCLUSIVE, None, PREFIXED),
    "listed prefix": (RICH, "ds:", EXCLUSIVE, "xsi", PREFIXED + XSI),
    "listed default": (RICH, "ds:", EXCLUSIVE, "#default xsi", f' xmlns="{NS}"{PREFIXED}{XSI}'),
    "inclusive": (PLAIN, "", INCLUSIVE, None, OWN),
    "inclusive, prefixed": (PLAIN, "ds:", INCLUSIVE, None, f' xmlns="{NS}"{PREFIXED}'),
    "inclusive, attributes": (RICH, "", INCLUSIVE, None, f'{OWN}{XSI} xml:lang="en"'),
}


@pytest.fixture(scope="module")
def client(reference):
    return Client(reference)


@pytest.mark.parametrize("habit", HABITS)
def test_a_signature_verifies_however_it_is_laid_out(client, habit):
    document, prefix, method, listed, canonical_attributes = HABITS[habit]

    def tag(name, content="", attributes=""):
        return f"<{prefix}{name}{attributes}>{content}</{prefix}{name}>"

    def using(name, algorithm, content=""):
        return tag(name, content, f' Algorithm="{algorithm}"')

    kept = f'<c:InclusiveNamespaces xmlns:c="{EXCLUSIVE}" PrefixList="{listed}">'
    reference = (
        tag("Transforms", using("Transform", f"{DS}enveloped-signature"))
        + using("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256")
        + tag("DigestValue", b64encode(sha256(document.encode()).digest()).decode())
    )
    info = (
        using("CanonicalizationMethod", method, f"{kept}</c:InclusiveNamespaces>" if listed else "")
        + using("SignatureMethod", "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256")
        + tag("Reference", reference, ' URI=""')
    )
    key = client.keys.private_key(SUPPLIER, "xml")
    value = crypto.sign(key, tag("SignedInfo", info, canonical_attributes).encode())
    parts = tag("SignedInfo", info) + tag("SignatureValue", b64encode(value).decode())
    signature = tag("Signature", parts, PREFIXED if prefix else OWN)
    [reply] = client.post(document.replace("</Request>", f"{signature}</Request>").encode())
    assert code(reply) == "I0", remark(reply)
