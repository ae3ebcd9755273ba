"""A notification service on loopback, and `siphonctl watch` as the real command."""

import json
import subprocess
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from tests.brokers import wait_until
from tests.processes import SIPHONCTL, CommandProcess


def event(seq, code="loss_of_prime", active=True, **more):
    return {
        "time": "2026-05-01T09:12:04Z",
        "siphon": "a",
        "code": code,
        "active": active,
        "message": f"message {seq}",
        "seq": seq,
        "store": "first",
        **more,
    }


class Phone(ThreadingHTTPServer):
    """Takes what apprise posts to `url`, unless `status` is an error. It hangs while `answering` is clear."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"json://127.0.0.1:{self.server_port}/secret-token"
        self.got, self.times, self.tries, self.status = [], [], 0, 200
        self.pings = 0
        self.answering = threading.Event()
        self.answering.set()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()

    @property
    def titles(self):
        return [notice["title"] for notice in self.got]

    def wait(self, text):
        return wait_until(lambda: [n for n in self.got if text in f"{n['title']} {n['message']}"])[0]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        notice = json.loads(self.rfile.read(int(self.headers["content-length"])))
        status = self.server.status
        self.server.tries += 1
        self.server.answering.wait()
        if status == 200:
            self.server.times.append(time.monotonic())
            self.server.got.append(notice)
        self.send_response(status)
        self.end_headers()

    def do_GET(self):
        self.server.pings += 1
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass


class WatchProcess(CommandProcess):
    def __init__(self, file):
        self.file, self.log = file, file.with_suffix(".log")

    def start(self):
        with self.log.open("wb") as log:
            self.process = subprocess.Popen([*SIPHONCTL, "watch", self.file], stdout=log, stderr=log)
        wait_until(lambda: "Following" in self.log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log.read_text()
        return self
