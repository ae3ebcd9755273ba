"""The socket behind `siphonctl status`, `stop` and the rest. Only the gateway's own user can open it."""

import json
import math
import os
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from gateway.errors import Refused
from gateway.plan.rows import Change
from gateway.service.console import Console
from gateway.service.control_client import SOCKET_NAME, TIMEOUT_S, peer_uid, socket_address, spare_address
from gateway.service.journal import log
from gateway.service.operator import Outcome

MAX_REQUEST_BYTES = 4096


class _Request(BaseModel):
    do: Literal["status", "outlook", "flush", "start", "stop", "purge", "ack", "shelve", "plan", "gauge"]
    site: str | None = None
    siphon: str | None = None  # None is every one
    code: str | None = None
    seconds: float = 0.0
    change: Change = Change()
    level_m: float = math.inf
    who: str = ""


class ControlServer(threading.Thread):
    def __init__(self, folder: Path, console: Console) -> None:
        super().__init__(name="control socket", daemon=True)
        self._path, self._console = folder / SOCKET_NAME, console
        self._stopping = threading.Event()
        self._anybody_can_connect = False
        self._listeners = [socket.socket(socket.AF_UNIX)]
        try:
            self._path.unlink(missing_ok=True)  # left by a gateway that was killed: we hold the folder's lock
            with socket_address(folder) as address:
                self._listeners[0].bind(address)
            os.chmod(self._path, 0o600)  # before `listen`, so that nobody gets in first
            self._listeners[0].listen(32)
        except OSError as error:
            self._listeners.pop().close()
            if not self._listen_without_a_file(folder):
                log.warning(
                    "%s: %s. Alarms go on, but `siphonctl stop` and the like will not work", self._path, error
                )

    def _listen_without_a_file(self, folder: Path) -> bool:
        if (address := spare_address(folder)) is not None:
            with suppress(OSError):
                self._listeners.append(socket.create_server(address, family=socket.AF_UNIX))
                self._anybody_can_connect = True
        return bool(self._listeners)

    def stop(self) -> None:
        self._stopping.set()
        if self.is_alive():
            self.join()
        for listener in self._listeners:
            listener.close()
            with suppress(OSError):
                self._path.unlink()

    def run(self) -> None:
        while not self._stopping.is_set():
            for listener in select.select(self._listeners, [], [], 0.25)[0]:
                with suppress(OSError):
                    threading.Thread(target=self._serve, args=(listener.accept()[0],), daemon=True).start()

    def _serve(self, connection: socket.socket) -> None:
        with connection, suppress(OSError), connection.makefile("rb") as stream:
            connection.settimeout(TIMEOUT_S)
            try:
                request = _Request.model_validate_json(stream.readline(MAX_REQUEST_BYTES))
                if self._anybody_can_connect and peer_uid(connection) not in (0, os.getuid()):
                    raise Refused("Only the gateway's own user may operate it. Try again with sudo.")
                answer = self._answer(request)
            except ValidationError:
                answer = {"refused": "The gateway cannot read the request. Restart it after an upgrade."}
            except Refused as error:
                answer = {"refused": str(error)}
            connection.sendall(json.dumps(answer).encode() + b"\n")

    def _answer(self, request: _Request) -> dict[str, Any]:
        console = self._console
        if request.site not in (None, console.site_id):
            return {"bad_input": f'the gateway on that data runs site "{console.site_id}". Check --data.'}
        if request.siphon not in (None, *console.siphon_ids):
            known = ", ".join(console.siphon_ids)
            return {"bad_input": f"there is no siphon {request.siphon!r}. Give --siphon one of: {known}."}
        if request.do == "status":
            return console.status() | {"pid": os.getpid(), "data": str(self._path.parent.resolve())}
        if request.do == "outlook":
            return console.outlook()
        if request.do == "flush":
            console.flush()
            return {}
        if request.do == "plan":
            outcomes = console.plan_each(request.change, request.who)
        elif request.do == "gauge":
            outcomes = console.gauge_each(request.level_m, request.who)
        else:
            siphons = [request.siphon] if request.siphon else console.siphon_ids
            with ThreadPoolExecutor(len(siphons)) as pool:  # a silent board must not delay another's stop
                outcomes = dict(zip(siphons, pool.map(partial(self._act, request), siphons), strict=True))
        return {
            "ok": all(outcome.ok for outcome in outcomes.values()),
            "command": request.do,
            "siphons": [
                {"id": name, "ok": each.ok, "reason": each.reason} for name, each in outcomes.items()
            ],
        } | ({"plan": console.outlook()} if request.do == "plan" else {})

    def _act(self, request: _Request, siphon: str) -> Outcome:
        if request.do == "ack":
            return self._console.acknowledge(siphon, request.code, request.who)
        if request.do == "shelve":
            return self._console.shelve(siphon, request.code or "", request.seconds, request.who)
        return self._console.command(siphon, request.do, request.who)
