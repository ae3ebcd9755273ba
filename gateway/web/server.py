"""The page's socket and thread."""

import errno
import os
import socket
import ssl
import threading
from collections.abc import Callable, Mapping

from gateway.errors import InputError
from gateway.service.operator import Operator
from gateway.site import Site
from gateway.site.secrets import read_secret
from gateway.site.web import Web, split_address

SHORTEST_PASSWORD = 8


class WebServer:
    """`drills` are for a simulated site: each becomes a button, under a notice that the site is not real."""

    def __init__(
        self, site: Site, operator: Operator, drills: Mapping[str, Callable[[], object]] | None = None
    ) -> None:
        self._drills = drills or {}
        self._site = site
        self._operator = operator
        self._thread: threading.Thread | None = None
        self.url = ""

    @property
    def alive(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        """Listen, and serve in a thread. Raises InputError."""
        import uvicorn

        from gateway.web.app import create_app
        from gateway.web.guard import Guard, is_loopback

        web = self._site.web
        host, port = split_address(web.listen)
        password = _read_password(web)
        if password is None and not is_loopback(host):
            raise InputError(
                f'[web] listen = "{web.listen}" lets other machines reach the page, so it needs a password. '
                'Add password_file = "FILE" or password_env = "NAME".'
            )
        config = uvicorn.Config(
            Guard(create_app(self._site, self._operator, self._drills), password),
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
            ssl_certfile=web.certificate_file,
            ssl_keyfile=web.key_file,
            ssl_keyfile_password="",  # an encrypted key is an error, not a prompt
        )
        try:
            config.load()
        except (OSError, ssl.SSLError) as error:
            raise InputError(
                f"[web] certificate_file {web.certificate_file} or its key is unusable: {error.strerror}. "
                "Give PEM files, the key without a passphrase."
            ) from error
        listener = _listen(web, host, port)
        shown = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        self.url = f"{'https' if web.certificate_file else 'http'}://{shown}:{listener.getsockname()[1]}/"
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="web", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self._thread is not None:
            self._server.should_exit = True
            self._thread.join(10)


def _listen(web: Web, host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        # A second gateway on one machine should not fail over a port that nobody chose.
        if error.errno == errno.EADDRINUSE and "listen" not in web.model_fields_set:
            return socket.create_server((host, 0))
        raise InputError(
            f'[web] listen = "{web.listen}" cannot be used: {error.strerror}. '
            "Name an address of this machine and a free port."
        ) from error


def _read_password(web: Web) -> str | None:
    if web.password_env:
        source, password = f"the variable {web.password_env}", os.environ.get(web.password_env, "")
    elif web.password_file:
        source, password = str(web.password_file), read_secret(web.password_file, "[web] password_file")
    else:
        return None
    if len(password) < SHORTEST_PASSWORD:
        raise InputError(f"[web]: put a password of at least {SHORTEST_PASSWORD} characters in {source}.")
    return password
