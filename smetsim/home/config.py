"""Reading the home file."""

import re
import tomllib
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from msgspec import structs

from smetsim.home.cast_rules import check_cast
from smetsim.home.further import read_devices, read_parties
from smetsim.home.tables import KINDS, HomeConfig, word
from smetsim_core.documents import convert, decode_text
from smetsim_core.errors import InputError
from smetsim_core.gbcs import catalogue

MAX_FILE = 1024 * 1024
_FURTHER = ("device", "party")


def load_home(path: str | Path) -> HomeConfig:
    """Read a home file, and return its HomeConfig.

    It raises InputError, which names the file and the key or line at fault.
    """
    return read_home(path)[1]


def read_home(path: str | Path) -> tuple[str, HomeConfig]:
    """A home file's text, and the home that it describes."""
    try:
        with Path(path).open("rb") as file:
            octets = file.read(MAX_FILE + 1)
        config = parse_home(octets)
        return decode_text(octets, ascii_values=True), config
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_home(text: str | bytes) -> HomeConfig:
    """Read the TOML text of a home file, and return its HomeConfig.

    It raises InputError, which names the key or line at fault.
    """
    if len(text) > MAX_FILE:
        raise InputError(f"a home file is at most {MAX_FILE} octets")
    if isinstance(text, bytes):
        text = decode_text(text, ascii_values=True)
    return home_from(read_toml(text))


def read_toml(text: str) -> dict[str, Any]:
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not TOML: {error}{_advice(text, str(error))}") from None


def _advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1]
    if "\ufffd" in line:
        return "; it is not UTF-8 or UTF-16, so save it as UTF-8"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return '; use straight quotes ("), not curly ones'
    if "\\" in line:
        return "; write / in a path, not \\"
    if re.fullmatch(r"[\w\s.]+=\s*[^\s\"'\[{#][^\"']*", line):
        return "; put text in quotes, and write a number with no unit or comma"
    return ""


def home_from(data: dict[str, Any]) -> HomeConfig:
    for key in data.keys() & {"start", "stage", "seed"}:
        raise InputError(
            f"{key} is not the home's: give --{key}, or put it above a scenario's steps"
        )
    further = {word(key): value for key, value in data.items() if word(key) in _FURTHER}
    config = convert(_without_further(data, further), HomeConfig)
    parties = read_parties(further.get("party", {}))
    config = structs.replace(config, party=parties)
    defaults = {kind: getattr(config, kind) for kind in KINDS if kind not in ("cad", "sapc")}
    devices = read_devices(further.get("device", {}), defaults, set(config.party_ids().values()))
    config = structs.replace(config, device=devices)
    check_cast(config)
    _check(config)
    return config


def _without_further(data: dict[str, Any], further: dict[str, Any]) -> dict[str, Any]:
    """The rest of the file. `devices` may list further devices too, though it need not."""
    rest = {key: value for key, value in data.items() if word(key) not in _FURTHER}
    named = further.get("device")
    names = {word(name) for name in named} - KINDS.keys() if isinstance(named, dict) else set()
    if isinstance(listed := rest.get("devices"), list):
        rest["devices"] = [name for name in listed if word(str(name)) not in names]
    if isinstance(rest.get("address"), int):
        rest["address"] = str(rest["address"])
    if isinstance(uprn := rest.get("uprn"), str) and re.fullmatch(r"\s*[0-9]{1,12}\s*", uprn):
        rest["uprn"] = int(uprn)
    return rest


def _check(config: HomeConfig) -> None:
    if "\ufffd" in config.address:
        raise InputError("address: it is not UTF-8 or UTF-16, so save the file as UTF-8")
    if not config.address.isprintable():
        raise InputError("address: it holds a character that cannot be printed")
    if config.wan.latency_seconds >= config.dcc.delivery_timeout_seconds:
        raise InputError("wan.latency_seconds must be less than dcc.delivery_timeout_seconds")
    for threshold in config.dcc.anomaly_thresholds:
        try:
            config.party_id(threshold.party)
            if threshold.use_case:
                catalogue.named(threshold.use_case)
        except InputError as error:
            raise InputError(f"dcc.anomaly_thresholds: {error}") from None
    try:
        urls = config.party_urls()
    except InputError as error:
        raise InputError(f"dcc.urls: {error}") from None
    if len(urls) < len(config.dcc.urls):
        raise InputError("dcc.urls: a party is given twice")
    given = {f"urls.{party}": url for party, url in config.dcc.urls.items()}
    if config.dcc.url:
        given["url"] = config.dcc.url
    for key, url in given.items():
        if not _is_http_url(url.strip()):
            raise InputError(f"dcc.{key}: a URL is http://host[:port][/path], or https://")


def _is_http_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        reachable = bool((parts.hostname or "").encode("idna")) and parts.port != 0
    except ValueError:
        return False
    return reachable and parts.scheme in ("http", "https") and url.isprintable() and " " not in url
