"""The gateway's state belongs to one thread. Every other thread hands it jobs."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from gateway.errors import Refused

Result = TypeVar("Result")
JOBS_PER_TURN = 100  # then what they changed is stored and sent


class Inbox:
    def __init__(self) -> None:
        self.closed = threading.Event()
        self._jobs: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()

    def __len__(self) -> int:
        return self._jobs.qsize()

    def post(self, function: Callable[..., object], *arguments: Any) -> None:
        self._jobs.put(partial(function, *arguments))

    def call(self, function: Callable[[Callable[[Result], None]], None]) -> Result:
        """Run `function(done)` in the gateway's thread, and wait for what it gives to `done`."""
        future: Future[Result] = Future()
        self.post(function, future.set_result)
        while True:
            try:
                return future.result(timeout=0.1)
            except TimeoutError:
                if self.closed.is_set() and not future.done():
                    raise Refused("The gateway has stopped.") from None

    def take(self, timeout_s: float) -> list[Callable[[], object]]:
        """The jobs that are waiting, or the first to come within the time."""
        try:
            jobs = [self._jobs.get(timeout=max(timeout_s, 0))]
        except queue.Empty:
            return []
        while len(jobs) < JOBS_PER_TURN and not self._jobs.empty():
            jobs.append(self._jobs.get())
        return jobs
