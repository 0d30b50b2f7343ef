"""Smart DCC's Reference Test Data Set and the GBCS tables, where they are at hand."""

import csv
import os
from functools import cached_property
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization

from smetsim.gbcs import Message
from smetsim_core.gbcs import crypto

ROOT = Path(__file__).parents[2]


def load():
    folder = ROOT / os.environ.get("SMETSIM_REFERENCE", "../shared")
    if not (folder / "gbcs" / "messages").is_dir():
        pytest.skip(f"no reference data in {folder}: set SMETSIM_REFERENCE")
    return Reference(folder.resolve())


class Reference:
    def __init__(self, folder):
        self.folder = folder
        self.keystore = folder / "gbcs" / "keystore"

    @cached_property
    def octets(self):
        """By file name, less its ending."""
        paths = sorted((self.folder / "gbcs" / "messages").glob("*/*"))
        return {p.stem.removesuffix("_GBCS"): bytes.fromhex(p.read_text()) for p in paths}

    @cached_property
    def messages(self):
        return {name: Message.decode(octets) for name, octets in self.octets.items()}

    def table(self, name):
        with (self.folder / "gbcs" / name).open(newline="") as file:
            return list(csv.DictReader(file, delimiter="\t"))

    def public_key(self, name):
        path = self.keystore / f"{name}.pem"
        if not path.exists():
            return None
        return crypto.point(x509.load_pem_x509_certificate(path.read_bytes()).public_key())

    def private_key(self, name):
        path = self.keystore / f"{name}.key"
        if not path.exists():
            return None
        key = serialization.load_pem_private_key(path.read_bytes(), None)
        return key.private_numbers().private_value.to_bytes(32)

    def secret(self, party, device):
        private, public = self.private_key(f"{party}-ka"), self.public_key(f"{device}-ka")
        return crypto.shared_secret(private, public) if private and public else None
