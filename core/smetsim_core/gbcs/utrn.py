"""The Unique Transaction Reference Number: a top-up as 20 digits (GBCS 14)."""

from dataclasses import dataclass
from hmac import compare_digest

from smetsim_core.errors import InputError
from smetsim_core.gbcs import protection

COUNTER_STEP = 1 << 32
"""A UTRN's counter is a multiple of this."""

_OFFSET = 7_394_156_990_786_306_048
_COUNTER_BITS, _VALUE_BITS = 10, 13
_SHUFFLE = (1, 5, 7, 6, 2, 8, 3, 0, 9, 4)
_CHECK_DIGITS = "1267583094"


@dataclass(frozen=True)
class Token:
    """`head` is the token's high word, and `mac` its low one."""

    head: int
    mac: bytes

    @classmethod
    def read(cls, utrn: str) -> "Token | None":
        """None if it is not a UTRN at all."""
        if not (len(utrn) == 20 and utrn.isascii() and utrn.isdigit()):
            return None
        token = int(utrn[:19]) - _OFFSET
        if check_digit(utrn[:19]) != utrn[19] or not 0 <= token < 1 << 57:
            return None
        found = cls(token >> 32, (token & 0xFFFFFFFF).to_bytes(4))
        return found if found.head >> _VALUE_BITS & 3 < 2 else None

    @property
    def pence(self) -> int:
        in_pounds, value = divmod(self.head & 0x7FFF, 1 << _VALUE_BITS)
        return value * (100 if in_pounds else 1)

    def counter_near(self, highest: int) -> int:
        """It holds ten bits of its counter. The rest are those nearest to the highest used."""
        span, steps = 1 << _COUNTER_BITS, highest // COUNTER_STEP
        steps += ((self.head >> _VALUE_BITS + 2) - steps + span // 2) % span - span // 2
        return (steps if steps >= 0 else steps + span) % COUNTER_STEP * COUNTER_STEP

    def verifies(self, secret: bytes, supplier: str, meter: str, counter: int) -> bool:
        return compare_digest(self.mac, _mac(secret, supplier, meter, counter, self.head))


def make(secret: bytes, supplier: str, meter: str, counter: int, pence: int) -> str:
    """`secret` is between the supplier's top-up key and the meter."""
    most = (1 << _VALUE_BITS) - 1
    in_pounds = pence > 0 and pence % 100 == 0
    value = pence // 100 if in_pounds else pence
    if not 0 <= value <= most:
        raise InputError(f"a UTRN holds up to {most} pence, or up to {most} whole pounds")
    if counter % COUNTER_STEP or not 0 <= counter < COUNTER_STEP**2:
        raise InputError(f"a UTRN's counter is a multiple of {COUNTER_STEP}")
    truncated = counter // COUNTER_STEP % (1 << _COUNTER_BITS)
    head = (truncated << 2 | in_pounds) << _VALUE_BITS | value
    digits = str(
        _OFFSET + (head << 32) + int.from_bytes(_mac(secret, supplier, meter, counter, head))
    )
    return digits + check_digit(digits)


def check_digit(digits: str) -> str:
    """Verhoeff's, from the left, starting at the fourth permutation."""
    total = 0
    for place, digit in enumerate(map(int, digits), 4):
        shuffled = digit
        for _ in range(place % 8):
            shuffled = _SHUFFLE[shuffled]
        turn = (total + shuffled if total < 5 else total - shuffled) % 5
        total = turn + 5 * ((total < 5) != (shuffled < 5))
    return _CHECK_DIGITS[total]


def _mac(secret: bytes, supplier: str, meter: str, counter: int, head: int) -> bytes:
    data = bytes.fromhex(supplier + meter) + b"\x01" + counter.to_bytes(8) + head.to_bytes(4)
    return protection.command_tag(secret, supplier, meter, counter, data)[-4:]
