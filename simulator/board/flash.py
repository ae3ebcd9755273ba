"""A board's files, in memory, for the CPython runtime."""

import errno
import io
from collections.abc import Iterator
from contextlib import contextmanager


class Flash:
    """Stands in for `open` and the module `os`."""

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = dict(files)

    @contextmanager
    def open(self, name: str, mode: str) -> Iterator[io.BytesIO]:
        if mode == "rb":
            self.stat(name)
            yield io.BytesIO(self.files[name])
        else:
            self.store(name, b"")
            file = io.BytesIO()
            yield file
            self.store(name, file.getvalue())

    def store(self, name: str, content: bytes) -> None:
        self.files[name] = content

    def stat(self, name: str) -> None:
        if name not in self.files:
            raise OSError(errno.ENOENT)

    def rename(self, old: str, new: str) -> None:
        self.stat(old)
        self.files[new] = self.files.pop(old)

    def remove(self, name: str) -> None:
        self.stat(name)
        del self.files[name]
