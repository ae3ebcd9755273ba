"""Calls a URL for as long as the watcher is of use, so that somebody else notices when it is not."""

import logging
import threading
from http.client import HTTPException
from urllib.request import urlopen

from gateway.errors import InputError
from gateway.watch.config import Heartbeat

log = logging.getLogger("siphonctl.watch")
TIMEOUT_S = 10.0


class Heart:
    """The URL is a key, so it never appears in a message."""

    def __init__(self, settings: Heartbeat, first_s: float) -> None:
        """Raises InputError."""
        self._url, self._every_s, self._due_s = settings.read_url("heartbeat"), settings.every, first_s
        self._failing = False
        if not self._url.startswith(("https://", "http://")):
            raise InputError("heartbeat: its URL must begin with https:// or http://.")

    def beat(self, now_s: float) -> None:
        if now_s >= self._due_s:
            self._due_s = now_s + self._every_s
            threading.Thread(target=self.call, daemon=True).start()

    def call(self) -> bool:
        try:
            urlopen(self._url, timeout=TIMEOUT_S).close()
        except (OSError, ValueError, HTTPException) as error:
            if not self._failing:
                log.warning("The heartbeat's URL could not be called (%s).", type(error).__name__)
            self._failing = True
        else:
            self._failing = False
        return not self._failing
