"""One request as a command line, as Python, as XML and as a scenario's step."""

import json
import keyword

from msgspec import Struct

from smetsim.console.calls import Answer, Call
from smetsim.console.recording.toml_text import step_text
from smetsim.console.sending.order import Order, Pasted
from smetsim.harness import requesting
from smetsim.harness.harness import Harness
from smetsim_core.errors import InputError
from smetsim_core.services.manual import shell_word

_PROGRAM = """\
import asyncio

import smetsim
{imports}

async def main():
    async with smetsim.connect({where}) as home:
{body}


asyncio.run(main())
"""
_LONGEST_WORD = 100_000
"""Linux takes no argument much longer."""


class Wanted(Struct, forbid_unknown_fields=True):
    request: Order | None = None
    duis: Pasted | None = None


async def copies(call: Call) -> Answer:
    """Nothing is sent. It raises if the form would be refused before it reached the DCC."""
    wanted, home = call.read(Wanted, "a request to copy"), await call.home.reader()
    number = call.home.journal.origin.number
    if order := wanted.request:
        if order.follows:
            raise InputError("a copy cannot follow a request that was sent from the console")
        step, fields = order.step(), order.fields
        xml = await requesting.unsigned_xml(home, order.service, order.device, fields, order.party)
        texts = _command(order, number), _python(order, number), xml
    elif pasted := wanted.duis:
        step = await pasted.step(home)
        texts = _xml_command(pasted, number), _xml_python(pasted, home, number), f"{pasted.text}\n"
    else:
        raise InputError("give a request to copy")
    return dict(zip(("command", "python", "xml"), texts, strict=True)) | {"step": step_text(step)}


def _command(order: Order, number: int) -> str:
    fields = [
        f"{key}={value if len(value) < _LONGEST_WORD else '@FILE'}"
        for key, value in order.fields.items()
    ]
    words = [order.service, *filter(None, [order.device]), *fields]
    words += ["--party", order.party] if order.party else []
    words += ["--first-in-sequence"] * order.first_in_sequence
    return f"smetsim request {' '.join(map(shell_word, words + _options(order, number)))}\n"


def _xml_command(pasted: Pasted, number: int) -> str:
    end = "XML"
    while end in pasted.text.splitlines():
        end += "_"
    options = ["--keep-counter"] * pasted.keep_counter + _options(pasted, number)
    return f"{' '.join(['smetsim send /dev/stdin', *options])} <<'{end}'\n{pasted.text}\n{end}\n"


def _options(request: Order | Pasted, number: int) -> list[str]:
    options = ["--wake"] * request.wake + ["--no-wait"] * (not request.wait)
    return options + ["--home", str(number)] * bool(number)


def _python(order: Order, number: int) -> str:
    arguments = [_literal(text) for text in (order.service, order.device) if text]
    for key, value in order.fields.items():
        is_a_name = key.isidentifier() and not keyword.iskeyword(key)
        text = _literal(value)
        arguments.append(f"{key}={text}" if is_a_name else f"**{{{_literal(key)}: {text}}}")
    arguments += [f"party={_literal(order.party)}"] if order.party else []
    arguments += [f"{key}=True" for key in ("wake", "first_in_sequence") if getattr(order, key)]
    arguments += ["wait=False"] * (not order.wait)
    call = [f"outcome = await home.request({', '.join(arguments)})"]
    if len(call[0]) > 80:
        call = ["outcome = await home.request(", *(f"    {its}," for its in arguments), ")"]
    return _program(
        [*call, "print(outcome)", "if outcome.done:", "    print(outcome.table())"], number
    )


def _xml_python(pasted: Pasted, home: Harness, number: int) -> str:
    """Time goes on a minute at a time, as `send_duis` does not move it."""
    request = pasted.header().id
    assert request
    names = {party: name for name, party in home.roster.parties.items()}
    party = _literal(names.get(request.originator, request.originator))
    keep = ", keep_counter=True" * pasted.keep_counter
    lines = [f"exchange = await home.party({party}).send_duis(XML{keep})"]
    lines += ["await home.wake()"] * pasted.wake
    if pasted.wait:
        lines += ["while not exchange.done:", "    await home.advance(60)"]
    lines.append("print(exchange.result)" if pasted.wait else "print(exchange.id)")
    text = pasted.text.replace("\\", "\\\\").replace('"""', '\\"\\"\\"')
    return _program(lines, number, f'\nXML = """\\\n{text}\n"""\n')


def _program(lines: list[str], number: int, constants: str = "") -> str:
    body = "\n".join(f"        {line}" for line in lines)
    return _PROGRAM.format(imports=constants, where=f"home={number}" * bool(number), body=body)


def _literal(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
