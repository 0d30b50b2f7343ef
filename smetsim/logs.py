"""Structured logs, on standard error.

SMETSIM_LOG sets the level (debug, info, warning or error) and SMETSIM_LOG_FORMAT=json the form.
"""

import os
import sys
from functools import cache
from typing import Any

_LEVELS = {"debug": 10, "info": 20, "warning": 30, "error": 40}


def enabled(level: str) -> bool:
    return _LEVELS[level] >= _LEVELS.get(os.environ.get("SMETSIM_LOG", "").strip().lower(), 20)


class Log:
    """structlog is imported at the first line that is shown, which keeps a quiet node small."""

    def __init__(self, process: str) -> None:
        self._process = process

    def debug(self, event: str, /, **fields: Any) -> None:
        self._write("debug", event, fields)

    def info(self, event: str, /, **fields: Any) -> None:
        self._write("info", event, fields)

    def warning(self, event: str, /, **fields: Any) -> None:
        self._write("warning", event, fields)

    def error(self, event: str, /, **fields: Any) -> None:
        self._write("error", event, fields)

    def _write(self, level: str, event: str, fields: dict[str, Any]) -> None:
        if enabled(level):
            getattr(_logger(), level)(event, process=self._process, **fields)


@cache
def _logger() -> Any:
    import structlog

    as_json = os.environ.get("SMETSIM_LOG_FORMAT", "").strip().lower() == "json"
    console = structlog.dev.ConsoleRenderer(
        colors=sys.stderr.isatty(),
        sort_keys=False,
        pad_event_to=20,
        exception_formatter=structlog.dev.plain_traceback,
    )
    rendering: list[Any] = [
        structlog.processors.format_exc_info,
        structlog.processors.JSONRenderer(),
    ]
    return structlog.wrap_logger(
        structlog.WriteLogger(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("iso", utc=True),
            *(rendering if as_json else [console]),
        ],
    )
