"""Run by MicroPython: the firmware's storage on real littlefs, with the power cut at each flash operation.

The geometry is the Pico's. A cut operation is left undone, a sixteenth done, half done, or done.
"""

import json
import os
import sys

BLOCK_BYTES, BLOCKS, PAGE_BYTES = 4096, 12, 256
SAVES = 40  # enough to fill a directory's block, so that littlefs erases and compacts it
_BLOCK_COUNT, _BLOCK_SIZE, _ERASE = 4, 5, 6


class Chip:
    def __init__(self, content):
        self.content = bytearray(content)
        self.operations = []

    def readblocks(self, block, buffer, offset):
        start = block * BLOCK_BYTES + offset
        buffer[:] = self.content[start : start + len(buffer)]

    def writeblocks(self, block, data, offset):
        self._do(block * BLOCK_BYTES + offset, bytes(data))

    def ioctl(self, request, block):
        if request == _ERASE:
            self._do(block * BLOCK_BYTES, b"\xff" * BLOCK_BYTES)
        return {_BLOCK_COUNT: BLOCKS, _BLOCK_SIZE: BLOCK_BYTES}.get(request, 0)

    def _do(self, start, data):
        self.operations.append((start, data))
        self.content[start : start + len(data)] = data


def boot(chip):
    """Raises OSError where a Pico would format its flash."""
    import vfs

    from firmware.hardware.flash import Storage

    if "pico" in os.listdir("/"):
        vfs.umount("/pico")
    vfs.mount(vfs.VfsLfs2(chip, progsize=PAGE_BYTES), "/pico")
    os.chdir("/pico")
    return Storage()


def cuts(before, operations):
    content = bytearray(before)
    for start, data in operations:
        for length in (0, len(data) // 16, len(data) // 2, len(data)):
            content[start : start + length] = data[:length]
            yield Chip(content)


def main():
    import vfs

    from shared_model import records

    chip = Chip(b"\xff" * BLOCK_BYTES * BLOCKS)
    vfs.VfsLfs2.mkfs(chip, progsize=PAGE_BYTES)
    boot(chip)
    settings = {"version": 1, "filling": "x" * 2000}
    with open(records.SETTINGS_FILES[0], "wb") as file:
        file.write(records.seal(json.dumps(settings)))
    open(records.DEPLOYED_FILE, "wb").close()

    found = {"old": 0, "new": 0, "erases": 0, "wrong": []}
    for save in range(SAVES):
        storage = boot(chip)
        before, chip.operations = bytes(chip.content), []
        old = (storage.boot, storage.enabled)
        storage.enabled = save % 2 == 1
        storage.save()
        outcomes = {old: "old", (storage.boot + 1, storage.enabled): "new"}
        found["erases"] += sum(len(data) == BLOCK_BYTES for _, data in chip.operations)
        for cut in cuts(before, chip.operations):
            after = boot(cut)
            outcome = outcomes.get((after.boot, after.enabled))
            after.save()  # and it can be written again
            if outcome and after.read_settings() == settings and not after.faults:
                found[outcome] += 1
            else:
                found["wrong"].append([save, after.boot, after.enabled, after.faults])
    print(json.dumps(found))


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    main()
