"""The public names of `smetsim.services`, which has a class for each Service Request."""

from pathlib import Path

from smetsim_core.services.index import REQUESTS

FILE = Path(__file__).parents[2] / "smetsim" / "services.py"


def source() -> str:
    """The module with any classes that it lacks, before its imports are sorted."""
    text = FILE.read_text(encoding="utf-8")
    new = [kind for kind in REQUESTS.values() if f'"{kind.__name__}"' not in text]
    imports = "".join(f"from {kind.__module__} import {kind.__name__}\n" for kind in new)
    names = "".join(f'    "{kind.__name__}",\n' for kind in new)
    return text.replace("\n__all__ = [\n", f"{imports}\n__all__ = [\n{names}") if new else text
