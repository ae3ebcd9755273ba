"""An MQTT broker on loopback, and a subscriber to it that knows only what it is sent."""

import asyncio
import json
import logging
import queue
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from gateway.errors import InputError, Refused

HOST = "127.0.0.1"
PATIENCE_S = 20.0
_GOODBYE_S = 3.0
_PORT_TRIES = 5  # amqtt binds by itself, so another program can take a port between our look and its bind


async def _start_broker() -> tuple[Any, int]:
    try:
        from amqtt.broker import Broker
        from amqtt.errors import BrokerError
    except ImportError:
        raise InputError("The demo needs the `sim` extra. In a clone: pip install '.[sim]'") from None
    for _ in range(_PORT_TRIES):
        with socket.create_server((HOST, 0)) as probe:
            port = probe.getsockname()[1]
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        broker = Broker(
            {"listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}}, "plugins": plugins}
        )
        try:
            await broker.start()
        except BrokerError:
            continue
        return broker, port
    raise Refused(f"The demo's broker found no port to listen on at {HOST}.")


async def _stop_broker(broker: Any) -> None:
    await broker.shutdown()
    left = asyncio.all_tasks() - {asyncio.current_task()}
    for task in left:
        task.cancel()
    await asyncio.gather(*left, return_exceptions=True)


@contextmanager
def loopback_broker() -> Iterator[int]:
    """Yields its port."""
    for name in ("amqtt", "transitions"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        broker, port = asyncio.run_coroutine_threadsafe(_start_broker(), loop).result()
        try:
            yield port
        finally:
            with suppress(TimeoutError):  # a client of the user's own can hold it up; the thread ends anyway
                asyncio.run_coroutine_threadsafe(_stop_broker(broker), loop).result(_GOODBYE_S)
    finally:
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def subscriber(port: int, topic: str) -> Iterator["queue.SimpleQueue[dict[str, Any]]"]:
    """Yields the queue into which the topic's JSON payloads come."""
    received: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
    ready = threading.Event()
    client = Client(CallbackAPIVersion.VERSION2, "demo-subscriber")
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = lambda _client, _data, message: received.put(json.loads(message.payload))
    client.connect(HOST, port)
    client.subscribe(topic, qos=1)
    client.loop_start()
    try:
        if not ready.wait(PATIENCE_S):
            raise Refused("The demo's broker did not answer.")
        yield received
    finally:
        client.disconnect()
        client.loop_stop()
