"""The console's HTTP server, and the checks that every request must pass."""

import asyncio
import hmac
import re
from collections.abc import Callable
from importlib.resources import files
from pathlib import PurePath

from aiohttp import web

from smetsim.console import routes
from smetsim.console.calls import Call, Download, Fleet
from smetsim.console.watched import WatchedHome
from smetsim.logs import Log
from smetsim_core import limits
from smetsim_core.errors import SmetsimError

MAX_BODY = limits.MAX_CONTROL_REQUEST
"""The octets in a request to the console: room for a firmware image or a profile."""
UPLOAD_SECONDS = 10

_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_IN_HOME = re.compile(r"home/([0-9]{1,9})(/|$)(.*)")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}

_log = Log("console")


class ConsoleServer:
    """The console's pages. `homes` gives the home of a number, or with None the first.

    The token is the first level of each path, as a cookie would go to every port of the host.
    In a fleet, `home/N/` may follow it.
    """

    def __init__(
        self,
        token: str,
        homes: Callable[[int | None], WatchedHome],
        fleet: Fleet | None = None,
    ) -> None:
        self._fleet = fleet
        self._token = token.encode()
        self._homes = homes
        self._files = {file.name: file for file in (files(__package__) / "static").iterdir()}

    async def handle(self, request: web.BaseRequest) -> web.Response:
        response = await self._respond(request)
        response.headers.update(_HEADERS)
        return response

    async def _respond(self, request: web.BaseRequest) -> web.Response:
        host = request.headers.get("Host", "")
        token, slash, name = request.rel_url.raw_path[1:].partition("/")
        if not _LOOPBACK.fullmatch(host):
            return _plain(403, "the console answers only as 127.0.0.1, [::1] or localhost")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _plain(403, "the console answers only its own page")
        if not hmac.compare_digest(token.encode(errors="replace"), self._token):
            return _plain(403, "open the whole URL that smetsim printed, which has a token in it")
        if not slash:
            return web.Response(status=302, headers={"Location": f"/{token}/"})
        number = None
        if in_home := _IN_HOME.fullmatch(name):
            number, slash, name = int(in_home[1]), in_home[2], in_home[3]
            if not slash:
                return web.Response(status=302, headers={"Location": f"/{token}/home/{number}/"})
        try:
            home = self._homes(number)
        except SmetsimError as error:
            return _plain(404, str(error))
        route, rest = routes.find(name)
        method = route.method if route else "GET"
        if request.method != method:
            return web.Response(status=405, text=f"use {method}\n", headers={"Allow": method})
        if route is None:
            return self._file(name or "index.html")
        body = await _body_of(request) if method == "POST" else b""
        if isinstance(body, web.Response):
            return body
        try:
            answer = await route.answer(Call(home, rest, request.query, body, self._fleet))
        except SmetsimError as error:
            return web.json_response({"error": str(error)})
        except Exception as error:
            _log.error("fault", exc_info=True)
            return _plain(500, f"a fault in smetsim's console: {error!r}")
        if isinstance(answer, Download):
            saved_as = {"Content-Disposition": f'attachment; filename="{answer.name}"'}
            return web.Response(body=answer.octets, content_type=answer.kind, headers=saved_as)
        return web.json_response(answer)

    def _file(self, name: str) -> web.Response:
        kind = _TYPES.get(PurePath(name).suffix)
        if name not in self._files or kind is None:
            return _plain(404, "the console has no such page")
        return web.Response(body=self._files[name].read_bytes(), content_type=kind, charset="utf-8")


async def _body_of(request: web.BaseRequest) -> bytes | web.Response:
    """The body of a POST, or else its refusal."""
    if request.content_type != "application/json":
        return _plain(415, "send application/json")
    body = bytearray()
    try:
        async with asyncio.timeout(UPLOAD_SECONDS):
            while len(body) <= MAX_BODY and (part := await request.content.read(MAX_BODY)):
                body += part
    except TimeoutError:
        return _plain(408, f"the body did not arrive within {UPLOAD_SECONDS} s")
    except (web.RequestPayloadError, ConnectionError):
        return _plain(400, "the body is not as its headers say")
    if len(body) > MAX_BODY:
        return _plain(413, f"too large: a request is at most {MAX_BODY} octets")
    return bytes(body)


def _plain(status: int, text: str) -> web.Response:
    return web.Response(status=status, text=f"{text}\n")
