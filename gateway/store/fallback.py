"""Two small files that keep events going when the disk is full."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

RESERVE_BYTES = 4 << 20  # some thousands of events


class SequenceMark:
    """The last `seq` given out, as the name of an empty file: a full disk still allows a rename."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._path: Path | None = None
        self.store_id: str | None = None
        self.seq = 0
        with suppress(OSError):
            for path in folder.iterdir():
                match = re.fullmatch(r"seq-([0-9a-f]+)-([0-9]+)", path.name)
                if match and int(match[2]) >= self.seq:
                    self._path, self.store_id, self.seq = path, match[1], int(match[2])

    def move(self, store_id: str, seq: int, *, sync: bool) -> bool:
        """Whether the mark now stands at `seq`."""
        path = self._folder / f"seq-{store_id}-{seq}"
        try:
            if self._path is not None and self._path.exists():
                self._path.rename(path)
            else:
                path.touch()
            self._path = path
            if sync:
                descriptor = os.open(self._folder, os.O_RDONLY)
                try:
                    os.fsync(descriptor)
                finally:
                    os.close(descriptor)
        except OSError:
            return False
        return True


class Reserve:
    """Space that is held back from everything else, and given up when an event finds the disk full."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "reserve"

    def hold(self) -> None:
        """Take the space, if there is plenty."""
        with suppress(OSError):
            if self._path.exists() or shutil.disk_usage(self._path.parent).free < 3 * RESERVE_BYTES:
                return
            try:
                self._path.write_bytes(os.urandom(RESERVE_BYTES))  # zeros might be stored as a hole
            except OSError:
                self.release()

    def release(self) -> bool:
        try:
            self._path.unlink()
        except OSError:
            return False
        return True
