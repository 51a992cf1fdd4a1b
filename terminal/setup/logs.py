"""Logs on standard error: JSON lines, or plain text at a terminal. Secrets are masked."""

import logging
import re
import sys
from typing import Final

import structlog
from structlog.typing import EventDict, Processor

from terminal.setup.settings import Settings

_SECRET_NAME: Final = re.compile(
    r"password|secret|token|authorization|cookie|totp|^(api_)?key$", re.IGNORECASE
)
_SECRET_TEXT: Final = re.compile(
    r"(?<=://)[^/\s:]*:\S*(?=@)|(?<=Bearer )\S+|(?:(?<=password=)|(?<=token=))[^&\s]+"
)


def masked(text: str) -> str:
    """Hide the credentials in addresses and headers."""
    return _SECRET_TEXT.sub("***", text)


def _mask(_logger: object, _method: str, event: EventDict) -> EventDict:
    for name, value in event.items():
        if _SECRET_NAME.search(name):
            event[name] = "***"
        elif isinstance(value, str):
            event[name] = masked(value)
    return event


def _escape(_logger: object, _method: str, event: EventDict) -> EventDict:
    """Users' text must not forge a line or steer the terminal."""
    for name, value in event.items():
        if isinstance(value, str) and name != "exception" and not value.isprintable():
            event[name] = repr(value)
    return event


def configure_logs(settings: Settings) -> None:
    style = settings.log_format
    render: list[Processor] = [structlog.processors.JSONRenderer()]
    if style == "text" or (style == "auto" and sys.stderr.isatty()):
        plain = structlog.dev.plain_traceback
        colors = sys.stderr.isatty()
        render = [_escape, structlog.dev.ConsoleRenderer(colors=colors, exception_formatter=plain)]
    stamp: list[Processor] = [
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso", key="timestamp"),
        structlog.processors.format_exc_info,
    ]
    formatter = structlog.stdlib.ProcessorFormatter
    handler = logging.StreamHandler()
    handler.setFormatter(
        formatter(
            foreign_pre_chain=stamp, processors=[formatter.remove_processors_meta, _mask, *render]
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("kaunter").setLevel(settings.log_level.upper())
    structlog.configure(
        processors=[structlog.stdlib.filter_by_level, *stamp, formatter.wrap_for_formatter],
        logger_factory=lambda *_: logging.getLogger("kaunter"),
        wrapper_class=structlog.stdlib.BoundLogger,
    )
