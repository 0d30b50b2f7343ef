"""Making a new home in a state folder."""

from smetsim.engine.in_memory import InMemoryHome
from smetsim.home.blueprint import Blueprint
from smetsim.storage import database
from smetsim.storage.conductor_store import ConductorStore
from smetsim.storage.files import write_atomically
from smetsim.storage.folder import BROKER, Manifest, StateFolder
from smetsim.storage.key_folder import export_keys
from smetsim.storage.node_store import NodeStore
from smetsim_broker import accounts, mosquitto, sessions
from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.kernel.cast import DEFAULT_NODES, Cast
from smetsim_core.kernel.frame import CONDUCTOR


def create_home(folder: StateFolder, plan: Blueprint, nodes: InMemoryHome | None = None) -> None:
    """A start that was cut short left its marker, and only then is anything written over."""
    marker = folder.running / "creating"
    for path in (folder.stores, folder.keys, folder.mosquitto, folder.accounts_file):
        if path.exists() and not marker.exists():
            raise InputError(
                f"{folder.path} holds no home but has {path.name} in it: use a new or empty folder"
            )
    marker.touch()
    kinds = plan.roster.kinds
    nodes = nodes or InMemoryHome.started(plan)
    folder.stores.mkdir(mode=0o700, exist_ok=True)
    for node, runner in nodes.runners.items():
        NodeStore.create(folder.store(node), runner, nodes.snapshots[node])
    ConductorStore.create(
        folder.store(CONDUCTOR),
        nodes.conductor.state,
        plan.config.all_urls(),
        nodes.conductor.outputs,
    )
    database.create(folder.store(BROKER), sessions.SCHEMA).close()
    export_keys(plan.smki.keys, folder.keys, set(plan.roster.parties.values()))
    folder.write(folder.accounts_file, accounts.generate(plan.roster.parties.values(), kinds))
    write_mosquitto_files(folder, Cast((*DEFAULT_NODES, *kinds), kinds))
    began = (utc.iso(plan.start), plan.stage.value, plan.seed)
    manifest = Manifest(list(plan.roster.nodes), *began, kinds=kinds)
    manifest.history_seconds, manifest.home_file = plan.history / utc.SECOND, plan.home_file
    folder.write(folder.manifest_file, manifest)
    marker.unlink()


def write_mosquitto_files(folder: StateFolder, cast: Cast | None = None) -> None:
    logins = folder.accounts()
    folder.mosquitto.mkdir(mode=0o700, exist_ok=True)
    write_atomically(folder.mosquitto / "passwords", mosquitto.password_file(logins).encode())
    write_atomically(
        folder.mosquitto / "acl", mosquitto.acl_file(logins, cast or folder.cast()).encode()
    )
