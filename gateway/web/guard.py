"""Who may see the page and make it act."""

import asyncio
import base64
import hmac
import ipaddress
import time
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# A browser sends a header of the page's choosing to another site only if that site agrees, and we never do.
ACTION_HEADER = "x-siphonctl"
LARGEST_BODY_BYTES = 4096
# After more than a person's typing errors, an address's passwords are looked at in turn, so the right one
# still gets in. 43,200 guesses a day are nothing against a long password.
WRONG_PASSWORDS, WRONG_PASSWORDS_IN_S = 10, 60.0
TURN_S, MOST_WAITING = 2.0, 10
_MOST_CLIENTS = 1000
_LONGEST_NAME = 40

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "x-frame-options": "DENY",
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
    "cross-origin-opener-policy": "same-origin",
    "referrer-policy": "same-origin",
}


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _host_name(authority: str) -> str | None:
    try:
        return urlsplit(f"//{authority}").hostname
    except ValueError:
        return None


class Guard:
    """Stands before every request. Leaves the user's name, for the journal, in the request's `state.who`."""

    def __init__(
        self, app: ASGIApp, password: str | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._app = app
        self._password = password
        self._clock = clock
        self._wrong: dict[str, list[float]] = {}
        self._turns: dict[str, float] = {}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_hardened(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(_HEADERS)
                headers.setdefault("cache-control", "no-store")
            await send(message)

        headers = Headers(scope=scope)
        refusal = await self._identify(scope, headers)
        if refusal is None and scope["method"] not in ("GET", "HEAD"):
            refusal = _check_action(headers)
        await (refusal or self._app)(scope, receive, send_hardened)

    async def _identify(self, scope: Scope, headers: Headers) -> Response | None:
        if self._password is None:
            # Another site can point its own name at 127.0.0.1; the browser then sends that name.
            if not is_loopback(_host_name(headers.get("host", ""))):
                return PlainTextResponse("Open this page as localhost, or give [web] a password.", 403)
            scope.setdefault("state", {})["who"] = "web page"
            return None

        client, now = (scope.get("client") or ("",))[0], self._clock()
        wrong = [at for at in self._wrong.get(client, ()) if now - at < WRONG_PASSWORDS_IN_S]
        if len(wrong) >= WRONG_PASSWORDS:
            turn = max(now, self._turns.get(client, now)) + TURN_S
            if turn - now > MOST_WAITING * TURN_S:
                return PlainTextResponse("Too many wrong passwords. Try again.", 429)
            self._turns[client] = turn
            await asyncio.sleep(turn - now)
        name, password = _basic_credential(headers.get("authorization", ""))
        if hmac.compare_digest(password, self._password.encode()):
            scope.setdefault("state", {})["who"] = f"{name} (web page)" if name else "web page"
            return None
        if "authorization" in headers:
            if len(self._wrong) >= _MOST_CLIENTS:
                del self._wrong[oldest := next(iter(self._wrong))]
                self._turns.pop(oldest, None)
            self._wrong[client] = [*wrong[-WRONG_PASSWORDS:], now]
        challenge = {"www-authenticate": 'Basic realm="siphonctl", charset="UTF-8"'}
        return PlainTextResponse("Give your name, for the journal, and the site's password.", 401, challenge)


def _basic_credential(header: str) -> tuple[str, bytes]:
    scheme, _, encoded = header.partition(" ")
    try:
        name, _, password = base64.b64decode(encoded if scheme.lower() == "basic" else "").partition(b":")
    except ValueError:
        return "", b""
    return "".join(filter(str.isprintable, name.decode(errors="replace")))[:_LONGEST_NAME].strip(), password


def _check_action(headers: Headers) -> Response | None:
    if "sec-fetch-site" in headers:  # the browser's own word, which also holds behind a proxy
        ours = headers["sec-fetch-site"] == "same-origin"
    else:
        ours = "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
    if not ours or ACTION_HEADER not in headers:
        return PlainTextResponse("Only this page's own buttons can act.", 403)
    length = headers.get("content-length", "")
    if "transfer-encoding" in headers or not length.isdecimal() or int(length) > LARGEST_BODY_BYTES:
        return PlainTextResponse(f"A request states its length, at most {LARGEST_BODY_BYTES} bytes.", 413)
    return None
