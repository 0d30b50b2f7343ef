"""Auxiliary controllers."""

from enum import Enum

from msgspec import Struct

FULL = 100


class ControllerType(Enum):
    ALCS = "alcs"
    HCALCS = "hcalcs"
    APC = "apc"


class Controller(Struct):
    type: ControllerType
    output_level: int
    input_level: int

    @classmethod
    def idle(cls, kind: ControllerType) -> "Controller":
        """With an empty calendar an APC is at its maximum (SMETS 5.29.1), and a switch is open."""
        level = FULL if kind is ControllerType.APC else 0
        return cls(kind, level, level)
