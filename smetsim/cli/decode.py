"""`smetsim decode`."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from smetsim_core.errors import InputError

if TYPE_CHECKING:
    from smetsim.decoding.tree import Report


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    MMC = "mmc"


def decode(
    message: Annotated[
        list[str] | None,
        Argument(
            metavar="[MESSAGE|FILE...|-]",
            help="Hex, base64, binary, DUIS XML or a capture. The default is standard input.",
        ),
    ] = None,
    keys: Annotated[
        Path | None, Option(metavar="DIR", help="Verify and decrypt with the keys in this folder.")
    ] = None,
    state: Annotated[
        Path | None,
        Option(
            metavar="DIR", help="Verify and decrypt with the keys of the home in this state folder."
        ),
    ] = None,
    form: Annotated[
        Format | None,
        Option("--format", case_sensitive=False, help="A tree as text or JSON, or MMC XML."),
    ] = None,
    service: Annotated[
        str | None,
        Option(metavar="VARIANT", help="For MMC: the Service Request that a bare message answers."),
    ] = None,
    as_json: Annotated[bool, Option("--json", help="The same as --format json.")] = False,
    only: Annotated[
        int | None, Option(metavar="N", min=1, help="Of several messages, show just the Nth.")
    ] = None,
) -> None:
    """Show a GBCS message as a tree or as MMC. Exit 1 if it is malformed or fails a check."""
    from smetsim.decoding.blocks import gather
    from smetsim.decoding.findings import message_of, report_on
    from smetsim.decoding.sources import KeyFiles, read_pieces
    from smetsim.decoding.tree import DEFAULT_ACB
    from smetsim.harness.keys import KeySource, PresentKeys
    from smetsim.storage.folder import StateFolder
    from smetsim_core.services.mmc.verified import parse_verified

    if keys and state:
        raise InputError("give --keys or --state, not both")
    if as_json and form not in (None, Format.JSON):
        raise InputError(f"give --json or --format {form}, not both")
    if service is not None and form is not Format.MMC:
        raise InputError("--service is only for --format mmc")
    folder = state / "keys" if state else keys
    files = KeyFiles(folder.expanduser()) if folder else None
    every = gather(read_pieces(message or []))
    if only and only > len(every):
        raise InputError(f"there is no message {only}: the last is number {len(every)}")
    chosen = [every[only - 1]] if only else every
    source: KeySource | None = files
    if state and StateFolder(state.expanduser()).has_fleet:
        from smetsim.harness.fleet import FleetKeys

        source = FleetKeys(state.expanduser())
    acb = files.acb if files else DEFAULT_ACB
    if form is Format.MMC:
        if len(chosen) > 1:
            raise InputError(f"there are {len(chosen)} messages: choose one for MMC with --only")
        given = message_of(chosen[0])
        found, present = given.message(), PresentKeys(source) if source else None
        parsed = parse_verified(
            found, present, given.answering(service), to_acb=found.target == acb
        )
        print(parsed.xml, end="", flush=True)
    else:
        reports = [report_on(item, source, acb) for item in chosen]
        _show(reports, as_json=as_json or form is Format.JSON)


def _show(reports: list["Report"], *, as_json: bool) -> None:
    if as_json:
        trees = list(map(_as_json, reports))
        print(json.dumps(trees if len(trees) > 1 else trees[0], indent=2), flush=True)
    else:
        print("\n\n".join("\n".join(report.tree.lines()) for report in reports), flush=True)
    for number, report in enumerate(reports, 1):
        if report.problems:
            which = f"message {number}: " if len(reports) > 1 else ""
            print(f"smetsim: {which}{'; '.join(report.problems)}", file=sys.stderr)
    if any(report.problems for report in reports):
        raise typer.Exit(1)


def _as_json(report: "Report") -> object:
    from smetsim_core.documents import plain

    checks = [{**plain(check), "outcome": plain(check.outcome).lower()} for check in report.checks]
    verdict = {"ok": not report.problems, "fault": plain(report.fault), "checks": checks}
    return plain(report.tree) | verdict
