"""What a harness raises."""

from smetsim_core.errors import SmetsimError


class ControlError(SmetsimError):
    """The home refused a control request, or did not answer it."""


class DccError(SmetsimError):
    """The DCC refused something, or could not deliver it. `code` is its code, such as E4."""

    def __init__(self, code: str, text: str) -> None:
        super().__init__(f"{code}: {text}")
        self.code = code


class NoResponseError(SmetsimError):
    """A command has had no response yet."""


class CommandFailedError(SmetsimError):
    """A device responded that the command failed, or alerted that it does not support it."""


class CorrelationError(SmetsimError):
    """A Pre-Command is not what its Service Request asked for."""
