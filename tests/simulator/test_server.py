import socket

import pytest

from gateway.errors import InputError
from shared_model import frames, messages
from simulator.scenario import scenario_from_dict
from simulator.server import Server
from tests.sites import make_site

DAY = scenario_from_dict({"duration": "1 day"})


def connect(url):
    host, port = url.removeprefix("socket://").split(":")
    return socket.create_connection((host, int(port)), timeout=30)


def await_frame(link, wanted):
    decoder = frames.Decoder()
    while data := link.recv(4096):
        for frame in decoder.feed(data):
            if wanted(frame):
                return frame
    raise AssertionError("the server hung up")


def test_each_siphon_has_its_own_port_and_is_started_without_a_gateway():
    with Server(make_site(count=2), DAY, speed=200, runtime="cpython") as server:
        for name, url in server.urls.items():
            with connect(url) as link:
                link.sendall(frames.encode(messages.COMMAND, 1, "hello"))
                assert await_frame(link, lambda frame: frame[0] == messages.HELLO)[3] == name
                await_frame(link, lambda frame: frame[0] == messages.READING and frame[4] == messages.PRIMING)


def test_a_new_connection_takes_over_and_sees_an_injected_fault(mill_pond):
    with Server(mill_pond, DAY, speed=200, runtime="cpython") as server, connect(server.urls["a"]) as old:
        await_frame(old, lambda frame: frame[0] == messages.READING)
        with connect(server.urls["a"]) as new:
            server.inject({"fault": "sensor_open", "sensor": "outlet_level"})
            await_frame(new, lambda frame: frame[0] == messages.READING and frame[7][1] == messages.LOOP_LOW)
        with pytest.raises(AssertionError, match="hung up"):
            await_frame(old, lambda _: False)


def test_the_server_ends_with_its_scenario_though_nobody_reads(mill_pond):
    server = Server(mill_pond, scenario_from_dict({"duration": "20 min"}), speed=1e9, runtime="cpython")
    with connect(server.urls["a"]), server:
        assert server.wait(60)
    assert server.outcome.document()["duration_s"] == 1200


def test_a_failure_in_the_thread_is_raised_to_whoever_waits(mill_pond):
    server = Server(mill_pond, DAY, runtime="cpython", observer=lambda _: 1 / 0)
    with server, pytest.raises(ZeroDivisionError):
        server.wait(60)


def test_a_port_in_use_is_an_input_error(mill_pond):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="Cannot listen"):
        Server(mill_pond, DAY, f"127.0.0.1:{taken.getsockname()[1]}", runtime="cpython")


@pytest.mark.parametrize("listen", ["7001", "127.0.0.1", ":7001", "127.0.0.1:99999", "127.0.0.1:x"])
def test_a_bad_address_is_an_input_error(mill_pond, listen):
    with pytest.raises(InputError, match="HOST:PORT"):
        Server(mill_pond, DAY, listen, runtime="cpython")
