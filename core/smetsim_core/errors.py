"""The errors that smetsim raises on purpose. Each message names its cause."""


class SmetsimError(Exception):
    """The base of every error that smetsim raises on purpose."""


class InputError(SmetsimError):
    """A file, argument or request from a user cannot be used."""


class WireError(SmetsimError):
    """Bytes are not what their format requires, or a value does not fit its field.

    `offset` counts from the start of `data`, which may be a copy of one value in a message.
    """

    def __init__(self, problem: str, offset: int | None = None, data: bytes | None = None) -> None:
        super().__init__(problem if offset is None else f"{problem} at offset {offset}")
        self.offset = offset
        self.data = data


class AuthenticationError(SmetsimError):
    """A signature, a MAC or the tag of an encrypted field does not verify."""
