"""The server's socket and thread."""

import asyncio
import logging
import threading
import time
from concurrent.futures import Future
from functools import partial
from importlib.util import find_spec
from typing import Any

from gateway.errors import InputError, Refused
from gateway.modbus.registers import COUNT, registers
from gateway.service.operator import Operator, Snapshot
from gateway.site import Site
from gateway.site.web import split_address

MOST_UNITS = 247
FRESH_S = 0.5  # however often it is polled, the gateway is asked no more often
_READS = (3, 4)  # function codes: holding and input registers, which are the same


class ModbusServer:
    """The nth siphon of the site file is unit n."""

    def __init__(self, site: Site, operator: Operator) -> None:
        self._listen, self._units = site.modbus.listen, min(len(site.siphons), MOST_UNITS)
        self._operator = operator
        self._latest: tuple[float, Snapshot] | None = None
        self._thread: threading.Thread | None = None
        self.url = ""

    @property
    def alive(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def start(self) -> None:
        """Listen, and serve in a thread. Raises InputError."""
        if find_spec("pymodbus") is None:
            raise InputError("[modbus] needs pymodbus. Install it with: pip install '.[modbus]'.")
        logging.getLogger("pymodbus").propagate = False  # a client's every slip is an error to it
        listening: Future[int] = Future()
        self._thread = threading.Thread(target=asyncio.run, args=(self._serve(listening),), daemon=True)
        self._thread.start()
        if listening.exception() is not None:
            raise InputError(
                f'[modbus] listen = "{self._listen}" cannot be used. Name an address of this machine and a '
                "free port; one under 1024 needs privileges."
            )
        self.url = f"{self._listen.rpartition(':')[0]}:{listening.result()}"

    def stop(self) -> None:
        if self.url and self._thread is not None and self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(10)

    async def _serve(self, listening: "Future[int]") -> None:
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        try:
            from pymodbus.server import ModbusTcpServer
            from pymodbus.simulator import DataType, SimData, SimDevice

            block = partial(SimData, 0, count=COUNT, datatype=DataType.REGISTERS, readonly=True)
            units = [SimDevice(i + 1, block(), action=partial(self._read, i)) for i in range(self._units)]
            server: Any = ModbusTcpServer(units, address=split_address(self._listen))
            await server.serve_forever(background=True)
            listening.set_result(server.transport.sockets[0].getsockname()[1])
        except Exception as error:
            listening.set_exception(error)
            return
        await self._stopping.wait()
        await server.shutdown()

    async def _read(
        self, index: int, function: int, _first: int, _at: int, _count: int, into: list[int], _: Any
    ) -> Any:
        from pymodbus.constants import ExcCodes

        if function not in _READS:
            return ExcCodes.ILLEGAL_FUNCTION
        if self._latest is None or time.monotonic() - self._latest[0] > FRESH_S:
            try:
                self._latest = time.monotonic(), await asyncio.to_thread(self._operator.snapshot)
            except Refused:
                return ExcCodes.DEVICE_FAILURE
        taken_s, snapshot = self._latest
        into[:COUNT] = registers(snapshot, snapshot.siphons[index], int(taken_s))
        return None
