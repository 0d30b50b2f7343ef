"""A request as the page gives it, from a form or as XML, and the step that sends it."""

import re

from msgspec import Struct, inspect

from smetsim.console.acting.journal import Step
from smetsim.harness.harness import Harness
from smetsim.harness.typed_in import types_of, word
from smetsim_core.errors import InputError
from smetsim_core.services.fields import bare
from smetsim_core.services.index import VARIANTS, declaration
from smetsim_dcc.duis.document import parse
from smetsim_dcc.duis.request import Header, read_header

_DECLARATION = re.compile(r"^<\?xml\s[^>]*>\s*")


class Order(Struct, forbid_unknown_fields=True):
    """A filled-in form. Each field is text, as the command line takes it."""

    service: str
    device: str | None = None
    party: str | None = None
    fields: dict[str, str] = {}
    wait: bool = True
    wake: bool = False
    first_in_sequence: bool = False
    follows: bool = False

    def title(self) -> str:
        kind = declaration(self.service)
        return f"{kind.reference()} {kind.title}" + (f" to {self.device}" if self.device else "")

    def step(self) -> Step:
        """It leaves out whatever has its usual value."""
        types = types_of(declaration(self.service))
        for key, value in self.fields.items():
            takes_octets = isinstance(
                bare(types.get(word(key), inspect.AnyType())), inspect.BytesType
            )
            if takes_octets and value.startswith("@"):
                raise InputError(f"{key}: give hex, or choose a file")
        given = {"device": self.device, "party": self.party, "with": self.fields, "wake": self.wake}
        given |= {"first_in_sequence": self.first_in_sequence, "follows": self.follows}
        step: Step = {"request": declaration(self.service).reference()}
        step |= {key: value for key, value in given.items() if value}
        return step if self.wait else step | {"wait": False}


class Pasted(Struct, forbid_unknown_fields=True):
    """A DUIS request as XML, which is signed again as its originator."""

    xml: str
    keep_counter: bool = False
    wait: bool = True
    wake: bool = False

    @property
    def text(self) -> str:
        """The XML without a declaration, whose encoding no longer applies to text."""
        if not (text := self.xml.strip().lstrip("\ufeff")):
            raise InputError("paste the XML of a DUIS request, or choose a file")
        return _DECLARATION.sub("", text)

    def header(self) -> Header:
        header = Header()
        read_header(parse(self.text.encode(errors="replace")), header)
        return header

    def title(self, home: Harness) -> str:
        header = self.header()
        kind, names = (
            VARIANTS.get(header.variant or ""),
            {v: k for k, v in home.roster.devices.items()},
        )
        device = names.get(header.id.target) if header.id else None
        words = (header.variant, kind.title if kind else None, device and f"to {device}", "as XML")
        return " ".join(filter(None, words))

    async def step(self, home: Harness) -> Step:
        self.header()
        premises = (await home.control("describe"))["premises"].values()
        wake = self.wake and any(its["type"] == "gsme" and its["fitted"] for its in premises)
        chosen = {"keep_counter": self.keep_counter, "wait": self.wait, "wake": wake}
        return {"duis": self.text} | {key: True for key, value in chosen.items() if value}
