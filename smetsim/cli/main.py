"""The `smetsim` command."""

import sys

import typer

from smetsim.cli import client, send, serve
from smetsim_core.errors import SmetsimError

app = typer.Typer(
    help="An emulator of a SMETS2 smart-metered home, with real GBCS bytes and virtual time.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    serve.up,
    serve.demo,
    client.commission,
    client.set_clock,
    send.send,
    client.advance,
    client.voltage,
    client.load,
    client.inspect,
):
    app.command()(command)
for part in (serve.prepare, serve.node, serve.health):
    app.command(rich_help_panel="One process at a time, as in Docker Compose")(part)


def main() -> None:
    try:
        app()
    except (SmetsimError, OSError) as error:
        print(f"smetsim: {error}", file=sys.stderr)
        sys.exit(1)
