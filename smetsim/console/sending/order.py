"""A request as the page gives it, from a form or as XML, and the step that sends it."""

from msgspec import Struct

from smetsim.console.acting.journal import Step
from smetsim.harness.harness import Harness
from smetsim.harness.typed_in import takes_octets, xml_text
from smetsim.harness.waiting import has_gas_meter
from smetsim_core.errors import InputError
from smetsim_core.services.index import VARIANTS, declaration
from smetsim_dcc.duis.document import parse
from smetsim_dcc.duis.request import Header, read_header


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
        kind = declaration(self.service)
        for key, value in self.fields.items():
            if value.startswith("@") and takes_octets(kind, key):
                raise InputError(f"{key}: give hex, or choose a file")
        given = {"device": self.device, "party": self.party, "with": self.fields, "wake": self.wake}
        given |= {"first_in_sequence": self.first_in_sequence, "follows": self.follows}
        step: Step = {"request": kind.reference()}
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
        if not (text := self.xml.strip().lstrip("\ufeff")):
            raise InputError("paste the XML of a DUIS request, or choose a file")
        return xml_text(text)

    def header(self) -> Header:
        header = Header()
        read_header(parse(self.text.encode(errors="replace")), header)
        return header

    def title(self, home: Harness) -> str:
        header = self.header()
        kind = VARIANTS.get(header.variant or "")
        device = home.roster.names.get(header.id.target) if header.id else None
        words = (header.variant, kind.title if kind else None, device and f"to {device}", "as XML")
        return " ".join(filter(None, words))

    async def step(self, home: Harness) -> Step:
        self.header()
        wake = self.wake and await has_gas_meter(home)
        chosen = {"keep_counter": self.keep_counter, "wait": self.wait, "wake": wake}
        return {"duis": self.text} | {key: True for key, value in chosen.items() if value}
