"""Types, docstrings and reprs."""

import ast
import inspect
import json
import os
import re
import subprocess
import sys
from dataclasses import is_dataclass
from typing import get_type_hints, is_typeddict

import msgspec
import pytest

import smetsim
from smetsim import gbcs, pytest_plugin, testing
from smetsim.harness import facts, reprs
from smetsim.testing import SyncHarness, SyncParty, stubs
from smetsim_core.gbcs import catalogue
from tests.support.homes import START, later, make_home
from tests.support.processes import ROOT

NAMES = "Harness Party Exchange DuisExchange DuisMessage Outcome DeviceAlert LocalHome"
CLASSES = [*(getattr(smetsim, name) for name in NAMES.split()), testing.NetworkHome]
USERS_FILE = """
from smetsim import commission
from smetsim.testing import SyncHarness

def test(home: SyncHarness) -> None:
    reveal_type(home.supplier.set_clock("esme", "30s").result.status)
    reveal_type(home.inspect("gsme")["consumption_litres"])
    reveal_type(home.wait_for_alert(0x8F0C).name)
    reveal_type(home.party("supplier").wait_for_alert("N16")["code"])
    home.run(commission, by_hht=True)
    home.run(commission, by_hand=True)
    home.supplier.set_clok("esme", 30)
    home.inspect("esme")["next_wake"]
"""


def definition(kind):
    return ast.parse(inspect.getsource(kind)).body[0]


def undocumented(kind):
    body = definition(kind).body
    said, declared = set(), set()
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign):
            declared.add(node.target.id)
            said |= {node.target.id} if isinstance(after, ast.Expr) else set()
        elif hasattr(node, "name"):
            declared.add(node.name)
            said |= {node.name} if ast.get_docstring(node) else set()
    for node in ast.walk(definition(kind)):
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            declared |= {node.attr} if ast.unparse(node.value) == "self" else set()
    return [f"{kind.__name__}.{name}" for name in declared - said if name[0] != "_"]


def test_every_public_name_and_member_has_a_docstring():
    public = [getattr(module, name) for module in (smetsim, testing) for name in module.__all__]
    public += [f for name, f in vars(pytest_plugin).items() if name.startswith("smetsim_")]
    assert [each for each in public if not each.__doc__] == []
    kinds = [base for kind in CLASSES for base in kind.__mro__ if "smetsim" in base.__module__]
    kinds += filter(is_typeddict, vars(facts).values())
    assert [name for kind in kinds for name in undocumented(kind)] == []


def test_the_sync_types_are_current_and_true(smetsim_sync):
    assert stubs.text() == stubs.STUB.read_text(), "run make docs"
    assert type(smetsim_sync) is SyncHarness and type(smetsim_sync.supplier) is SyncParty
    classes = [n for n in ast.parse(stubs.text()).body if isinstance(n, ast.ClassDef)]
    for node, proxy in zip(classes, (smetsim_sync.supplier, smetsim_sync), strict=True):
        declared = {
            getattr(m, "name", None) or m.target.id for m in node.body if m._fields != ("value",)
        }
        assert declared - {"__init__"} == {name for name in dir(proxy) if name[0] != "_"}


@pytest.mark.slow
def test_a_type_checker_follows_a_users_test(tmp_path):
    (tmp_path / "mine.py").write_text(USERS_FILE)
    folders = [
        ROOT / name for name in ("", "core", "devices", "hub", "wan_provider", "dcc", "broker")
    ]
    environment = os.environ | {"MYPYPATH": os.pathsep.join(map(str, folders)), "PYTHONPATH": ""}
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "mine.py"]
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    lines = said.stdout.replace("builtins.", "").splitlines()
    revealed = [line.split('"')[1].rpartition(".")[2] for line in lines if "Revealed" in line]
    assert revealed == ["TimeStatus", "int", "str", "str"], said
    assert [line.split(":")[1] for line in lines if ": error:" in line] == ["11", "12", "13"]


async def test_inspect_gives_exactly_what_is_declared():
    home = make_home('esme.elements = 2\ndevice.sapc.type = "sapc"\ndevice.cad.type = "cad"')
    await home.advance("1h")
    await home.tamper("esme")
    for name, kind in facts.FACTS.items():
        plain, full = (
            await home.inspect(name),
            await home.inspect(name, history=True, settings=True),
        )
        assert type(full) is dict and json.loads(json.dumps(full)) == full
        assert kind.__required_keys__ <= plain.keys()
        assert full.keys() == get_type_hints(kind).keys(), name
        assert msgspec.convert(full, kind) == full, name


async def test_reprs_say_what_a_thing_is(first, home):
    outcome = await home.request("4.1.1", "esme")
    shown = {
        "LocalHome at 2024-01-10T12:00": first,
        "Harness in this process": home,
        "Party supplier 90b3d51f30010000": home.supplier,
        "status=TimeStatus.RELIABLE": await home.supplier.set_clock("esme", 30),
        "no response yet": await home.supplier.set_clock("gsme", 30),
        "DuisExchange of 4.1.1": outcome.exchange,
        "I99": outcome.exchange.reply,
        "not a DUIS Response": smetsim.DuisMessage(b"<"),
    }
    assert [text for text, thing in shown.items() if text not in repr(thing)] == []
    await home.tamper("esme")
    await home.advance("3d")
    log = await home.supplier.command(gbcs.ECS22B, "esme", gbcs.ReadLog(START, later(300_000)))
    assert "in all" in repr(log.result) and len(repr(log.result)) <= reprs.MAX_LENGTH
    assert "octets" in repr(log.response)
    results = [case.form.result for case in catalogue.USE_CASES if case.form]
    assert all(is_dataclass(kind) and kind.__repr__ is reprs.short for kind in results)


def test_the_keys_repr_shows_no_key(home):
    assert re.fullmatch(r"<Keys: \d+ certificates, \d+ private keys>", repr(home.keys))
