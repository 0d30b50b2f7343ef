"""reference/command-line.md: each command, with its arguments, options and examples.

It reads the commands' own signatures, and not the help that Typer draws from them, which varies
with the terminal and with the version of Typer.
"""

import inspect
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum
from typing import Any, Literal, get_args, get_origin, get_type_hints

from typer.models import ArgumentInfo, ParameterInfo

from docs.generate.docstrings import first_paragraph, needed
from docs.generate.markdown import blocks, code, fenced, link, table
from smetsim.cli.app import app
from smetsim.cli.examples import EXAMPLES

_SHARED_BY = 8
"""An option that so many commands have is described once, at the top of the page."""


@dataclass(frozen=True)
class Parameter:
    """An argument or an option. `usage` is as it is typed, such as `--state DIR`."""

    usage: str
    default: str
    variable: str
    meaning: str

    @property
    def is_option(self) -> bool:
        return self.usage.startswith("--")


@dataclass(frozen=True)
class Command:
    name: str
    panel: str
    about: str
    parameters: list[Parameter]


def regions() -> list[str]:
    commands = [_command(each) for each in app.registered_commands]
    uses = Counter(each for command in commands for each in command.parameters)
    shared = [each for each, count in uses.items() if count >= _SHARED_BY]
    index = ((link(code(c.name), f"smetsim {c.name}"), first_paragraph(c.about)) for c in commands)
    return [
        table(("Command", "What it does"), index),
        _table("Option", shared),
        blocks(_sections(commands, shared)),
    ]


def _sections(commands: list[Command], shared: list[Parameter]) -> Iterator[str]:
    for panel in dict.fromkeys(command.panel for command in commands):
        yield f"## {panel}"
        for command in (command for command in commands if command.panel == panel):
            yield from _section(command, shared)


def _section(command: Command, shared: list[Parameter]) -> Iterator[str]:
    own = [each for each in command.parameters if each not in shared]
    yield f"### smetsim {command.name}"
    yield command.about
    yield _table("Argument", [each for each in own if not each.is_option])
    yield _table("Option", [each for each in own if each.is_option])
    if usual := [code(each.usage.split()[0]) for each in shared if each in command.parameters]:
        yield f"It takes these {link('common options', 'Common options')}: {', '.join(usual)}."
    yield fenced("sh", (f"smetsim {words}" for words in EXAMPLES[command.name]))


def _table(first: str, parameters: list[Parameter]) -> str:
    rows = ((code(p.usage), p.default, p.variable, p.meaning) for p in parameters)
    return table((first, "Default", "Variable", "Meaning"), rows)


def _command(registered: Any) -> Command:
    function: Callable[..., object] = registered.callback
    hints = get_type_hints(function, include_extras=True)
    parameters = [
        _parameter(registered.name, each, *get_args(hints[each.name]))
        for each in inspect.signature(function).parameters.values()
    ]
    about = needed(inspect.getdoc(function), f"smetsim {registered.name}")
    return Command(registered.name, registered.rich_help_panel, about, parameters)


def _parameter(command: str, given: inspect.Parameter, kind: Any, info: ParameterInfo) -> Parameter:
    if isinstance(info, ArgumentInfo):
        usage = info.metavar or given.name.upper()
    else:
        usage = _option(given, kind, info)
    meaning = needed(info.help, f"{usage} of smetsim {command}")
    return Parameter(usage, _default(given), code(info.envvar) if info.envvar else "", meaning)


def _option(given: inspect.Parameter, kind: Any, info: ParameterInfo) -> str:
    """In an annotation, Typer keeps an option's first name as its `default`."""
    names = [name for name in (info.default, *(info.param_decls or ())) if isinstance(name, str)]
    name = names[0] if names else f"--{given.name.replace('_', '-')}"
    if kind is bool:
        return name if names else f"{name}/--no-{name[2:]}"
    return f"{name} {info.metavar or _choices(kind) or given.name.upper()}"


def _choices(kind: Any) -> str:
    for each in (kind, *get_args(kind)):
        if get_origin(each) is Literal:
            return "|".join(get_args(each))
        if isinstance(each, type) and issubclass(each, Enum):
            return "|".join(member.value for member in each)
    return ""


def _default(given: inspect.Parameter) -> str:
    match given.default:
        case inspect.Parameter.empty:
            return "Required"
        case None | False:
            return ""
        case True:
            return "On"
        case Enum(value=value):
            return code(value)
    return code(given.default)
