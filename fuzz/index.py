"""Every target, by name."""

from fuzz.acting import ACTORS
from fuzz.targets import PARSERS

TARGETS = PARSERS | ACTORS
