"""The command that writes a home file to start from."""

import shlex
from importlib import resources
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from smetsim.cli.output import Json, print_json
from smetsim_core.errors import InputError


def init(
    file: Annotated[Path, Argument(help="Where to write it, or - to print it.")] = Path(
        "home.toml"
    ),
    force: Annotated[bool, Option("--force", help="Replace a file that is there.")] = False,
    as_json: Json = False,
) -> None:
    """Write a commented home file, with every key at its default."""
    text = resources.files("smetsim.cli").joinpath("home.toml").read_text("utf-8")
    if str(file) == "-":
        print(text, end="")
        return
    if file.is_dir():
        raise InputError(f"{file} is a folder: name a file, such as {file / 'home.toml'}")
    try:
        with file.open("w" if force else "x", encoding="utf-8") as opened:
            opened.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists already: --force replaces it") from None
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    if as_json:
        print_json({"file": str(file)})
    else:
        print(f"Wrote {file}. Edit it, then run: smetsim up {shlex.quote(str(file))}")
