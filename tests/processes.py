"""A `siphonctl` command in a process of its own."""

import sys

SIPHONCTL = [sys.executable, "-c", "from gateway.cli import main; main()"]


class CommandProcess:
    """A subclass's `start` sets `process` and returns self."""

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
