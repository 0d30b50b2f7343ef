"""Use cases that are known but not built.

Their commands pass through every check, so that an authentic one gets the not-supported alert.
Building a use case moves it from this table to a module of its own kind.
"""

from typing import Any

from smetsim_core.gbcs.use_case import Protection, UseCase
from smetsim_core.ids import DeviceType, Role

_ROLES = {
    "S": Role.SUPPLIER,
    "N": Role.NETWORK_OPERATOR,
    "A": Role.ACB,
    "W": Role.WAN_PROVIDER,
    "L": Role.LOAD_CONTROLLER,
}

# Message code, name, targets, roles, protection, then replay protection and a response timestamp.
_TABLE = """
0007 CS01a   ESME             S    non_critical replay timestamp
0012 CS06    ESME,GSME,CHF,HCALCS SW   critical replay timestamp
0019 ECS01a  ESME             S    critical replay timestamp
001A ECS02   ESME             S    critical replay timestamp
001B ECS03   ESME             S    critical replay timestamp
001C ECS04a  ESME             S    critical replay
001D ECS05   ESME             S    critical replay
001E ECS07   ESME             S    critical replay
001F ECS08   ESME             S    critical replay timestamp
0020 ECS09   ESME             S    critical replay
0021 ECS10   ESME             S    non_critical
0022 ECS12   ESME             S    non_critical
0023 ECS14   ESME             S    non_critical replay
0025 ECS16   ESME             S    non_critical
0026 ECS17a  ESME             NA   non_critical timestamp
0028 ECS17c  ESME             SNA  non_critical timestamp
0029 ECS17d  ESME             SN   non_critical timestamp
002A ECS17e  ESME             SN   non_critical timestamp
002B ECS18a  ESME             NA   non_critical timestamp
002C ECS18b  ESME             SNA  non_critical timestamp
002D ECS19   ESME             S    non_critical timestamp
002E ECS20a  ESME             SA   non_critical
002F ECS20b  ESME             SA   non_critical
0030 ECS20c  ESME             SA   non_critical
0033 ECS21a  ESME             SA   non_critical
0034 ECS21b  ESME             SA   non_critical
0035 ECS21c  ESME             A    non_critical
0036 ECS22a  ESME             NA   non_critical
0037 ECS22b  ESME             SNA  non_critical
0038 ECS22c  ESME             SNA  non_critical
003A ECS24   ESME             SA   non_critical
003B ECS26a  ESME             S    non_critical
003D ECS26c  ESME             SNA  non_critical
003E ECS26d  ESME             SA   non_critical
003F ECS26e  ESME             SNA  non_critical
0040 ECS26f  ESME             SA   non_critical
0042 ECS27   ESME             SNA  non_critical
0043 ECS28a  ESME             S    critical replay timestamp
0044 ECS28b  ESME             S    non_critical replay
0046 ECS30   ESME             S    critical replay
0047 ECS34   ESME             S    non_critical
004A ECS37   ESME             N    non_critical replay
004B ECS38   ESME             S    critical replay
0058 ECS50   ESME             A    non_critical replay
0059 ECS52   ESME,CHF         SNA  non_critical
005A ECS57   ESME             N    non_critical
0060 ECS66   ESME             SNA  non_critical
0069 ECS82   ESME             S    non_critical
006B GCS01a  GSME             S    critical replay timestamp
006C GCS02   GSME             S    critical replay timestamp
006D GCS03   GSME             S    critical replay timestamp
006E GCS04   GSME             S    critical replay
006F GCS05   GSME             S    critical replay timestamp
0070 GCS06   GSME             S    critical replay
0071 GCS07   GSME             S    non_critical
0072 GCS09   GPF              S    non_critical
0073 GCS11   GSME             S    non_critical replay
0075 GCS14   GSME,GPF         S    non_critical timestamp
0076 GCS15c  GSME,GPF         SA   non_critical
0077 GCS16a  GSME,GPF         SA   non_critical
0078 GCS17   GSME,GPF         SNA  non_critical
0079 GCS18   GSME             SA   non_critical
007B GCS21a  GSME             SNA  non_critical
007C GCS23   GSME             S    critical replay
007E GCS25   GSME             S    critical replay
0080 GCS31   GSME             A    non_critical replay
0083 GCS36   GSME             A    non_critical replay
0084 GCS38   GSME,GPF         SNA  non_critical
0086 GCS40a  GSME             S    critical replay
0088 GCS44   GSME             S    non_critical
008D GCS60   GSME,GPF         S    non_critical
0092 ECS26i  CHF              A    non_critical
0096 GCS16b  GSME,GPF         SA   non_critical
0097 CS01b   GSME             S    non_critical replay timestamp
009D GCS21d  GSME,GPF         SA   non_critical
009E GCS21e  GSME             SNA  non_critical
009F GCS21f  GSME,GPF         SA   non_critical
00A0 GCS61   GPF              SNA  non_critical
00A2 ECS01b  ESME             S    critical replay timestamp
00A3 GCS01b  GSME             S    critical replay timestamp
00AC ECS25a  ESME             S    non_critical
00AD GCS20   GSME             S    non_critical
00B0 ECS25b  ESME             N    non_critical
00B3 ECS04b  ESME             S    critical replay
00B4 GCS40b  GSME             S    critical replay
00B5 GCS21b  GSME,GPF         S    non_critical
00B6 GCS13c  GSME,GPF         SN   non_critical timestamp
00B7 ECS01c  ESME             S    critical replay timestamp
00B8 GCS13b  GSME,GPF         S    non_critical timestamp
00BD ECS24b  ESME             SA   non_critical
00BE ECS26j  ESME             SA   non_critical
00BF GCS21j  GSME,GPF         SA   non_critical
00C0 GCS40c  GSME             S    critical replay
00C2 GCS40d  GSME             S    critical replay
00C3 GCS15b  GSME,GPF         SA   non_critical
00C4 GCS15d  GSME,GPF         SA   non_critical
00C5 GCS15e  GSME,GPF         SA   non_critical
00C7 ECS01d  ESME             S    critical replay timestamp
00C9 ECS20d  ESME             SA   non_critical
00D7 ECS30a  ESME             S    critical replay
00D8 GCS25a  GSME             S    critical replay
00D9 ECS26l  ESME             SA   non_critical
00DA GCS21k  GSME,GPF         SA   non_critical
00DB ECS48   ESME             S    critical replay
00DE ECS08a  ESME             S    critical replay timestamp
00EA ECS25a1 ESME             S    non_critical
00EB ECS25a2 ESME             S    non_critical
00EC ECS25a3 ESME             S    non_critical
00ED ECS25b3 ESME             N    non_critical
00EE ECS25r1 ESME             S    non_critical
00EF ECS25r2 ESME             N    non_critical
00F1 GCS20r  GSME             S    non_critical
00F9 ECS26m  ESME             SNA  non_critical
00FA ECS26n  CHF              A    non_critical
00FB GCS21m  GSME             SNA  non_critical
010A DBCH01  CHF              A    non_critical
010B DBCH02  CHF              A    non_critical
010C DBCH03  CHF              A    non_critical
010D DBCH04  CHF              A    non_critical replay
010E DBCH05  CHF              A    non_critical replay
0129 CS08    HCALCS,PPMID     A    non_critical
012A GCS60a  GSME,GPF         S    non_critical timestamp
"""


def _declare(row: str) -> UseCase[Any, Any]:
    code, name, targets, roles, protection, *flags = row.split()
    return UseCase(
        name,
        int(code, 16),
        tuple(DeviceType[target] for target in targets.split(",")),
        tuple(_ROLES[letter] for letter in roles),
        Protection[protection.upper()],
        replay_protected="replay" in flags,
        timestamped="timestamp" in flags,
    )


USE_CASES = tuple(map(_declare, _TABLE.strip().splitlines()))
