"""Validation against the user's own copy of the DUIS schemas."""

import re
from pathlib import Path
from urllib.parse import quote, unquote

from lxml import etree

from smetsim_core.errors import InputError
from smetsim_dcc.duis.document import NAMESPACE, Node, parse

_MAX_FAULT = 500
_NAMESPACE_IN_A_NAME = re.compile(r"\{https?://[^}]*\}")


class DuisSchema:
    def __init__(self, folder: Path) -> None:
        """Where the folder has several versions, the highest is used."""
        try:
            paths = [path for path in folder.iterdir() if path.suffix.lower() == ".xsd"]
            trees = {path: _read(path) for path in paths}
            found = [p for p in paths if trees[p].get("targetNamespace") == NAMESPACE]
            if not found:
                raise InputError(f"--duis-schema: {folder} has no .xsd file for {NAMESPACE}")
            self._schema = etree.XMLSchema(trees[max(found, key=_version)])
        except OSError as error:
            why = error.strerror or error
            raise InputError(f"--duis-schema: cannot read {folder}: {why}") from None
        except (etree.XMLSyntaxError, etree.XMLSchemaParseError) as error:
            raise InputError(
                f"--duis-schema: the schema in {folder} is damaged, or lacks a file that it "
                f"imports: {error}"
            ) from None

    def fault(self, payload: bytes) -> str | None:
        """The first thing wrong. What is not XML is left for the DCC to refuse."""
        try:
            self._schema.assertValid(parse(payload))
        except InputError:
            return None
        except (etree.DocumentInvalid, etree.XMLSchemaValidateError) as error:
            return _NAMESPACE_IN_A_NAME.sub("", str(error))[:_MAX_FAULT]
        return None


class _Beside(etree.Resolver):
    """Finds each import in the folder by its file name, wherever it is said to be."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def resolve(self, url: str, public_id: str, context: object) -> object:  # type: ignore[override]
        path = self._folder / Path(unquote(url)).name
        octets = etree.tostring(_read(path)) if path.suffix.lower() == ".xsd" else b""
        return self.resolve_string(octets, context, base_url=None)


def _read(path: Path) -> Node:
    """The published schemas import by names with spaces, which libxml2 does not take for URIs."""
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(_Beside(path.parent))
    root = etree.fromstring(path.read_bytes(), parser)
    for child in root.iterfind("*[@schemaLocation]"):
        child.set("schemaLocation", quote(unquote(child.get("schemaLocation", ""))))
    return root


def _version(path: Path) -> tuple[list[int], str]:
    return [int(number) for number in re.findall(r"\d+", path.stem)], path.name
