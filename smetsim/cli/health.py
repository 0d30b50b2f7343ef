"""The command that says whether one process is ready. It may run often, so it loads little."""

from typing import Annotated

from typer import Argument

from smetsim.cli import options
from smetsim.storage.folder import CONSOLE, DEFAULT_FOLDER, StateFolder
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError
from smetsim_core.kernel.cast import DEFAULT_NODES
from smetsim_core.kernel.frame import CONDUCTOR

FURTHER = "further"
_PROCESSES = (CONDUCTOR, CONSOLE, *DEFAULT_NODES, FURTHER)

Process = Annotated[str, Argument(help=f"One of: {', '.join(_PROCESSES)}, or a further device.")]


def health(name: Process, state: options.State = DEFAULT_FOLDER) -> None:
    """Exit 0 if a process is running and on the broker. The conductor waits for all the rest."""
    folder = StateFolder(state)
    for each in locks_of(name, folder):
        if not folder.lock(each).is_held():
            raise InputError(f"{each} is not ready")


def locks_of(name: str, folder: StateFolder) -> list[str]:
    """The locks that are held while that process is ready. One that only waits has none."""
    if not in_home(name, folder):
        return []
    return list(folder.manifest().kinds) if name == FURTHER else [name]


def in_home(name: str, folder: StateFolder) -> bool:
    further = folder.manifest().kinds if folder.has_home else {}
    if name not in (*_PROCESSES, *further):
        raise unknown("process", name, (*_PROCESSES, *further))
    if folder.has_fleet:
        return name in (CONDUCTOR, CONSOLE)
    if not folder.has_home:
        raise InputError(f"{folder.path} holds no home: run `smetsim prepare` first")
    if name == FURTHER:
        return bool(further)
    return name in (CONDUCTOR, CONSOLE, *folder.manifest().nodes)
