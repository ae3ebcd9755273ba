"""Frames on the serial link: one line of text each, so that no byte can interrupt MicroPython.

    $1,R,1042,field,field*9f0c2a71

is protocol version, kind, sequence number and fields, then the CRC-32 of what lies between `$` and `*`.
This envelope is the same in every version, so either end can tell another version from noise.
"""

from binascii import crc32

VERSION = 1
MAX_FRAME_BYTES = 240  # the longest frame that we send is a HELLO of about 180
SEQUENCE_MODULUS = 1 << 16
# A board writes only while it hears its host. Any byte will do, and every release ignores an empty line.
KEEP_ALIVE = b"\n"
_VERSION_TEXT = str(VERSION)
_CARRIAGE_RETURN = 13


def encode(kind: str, sequence: int, fields: str = "", version: int = VERSION) -> bytes:
    """A whole line. `fields` is already joined by commas, and holds neither `$` nor a line end.

    >>> encode("C", 7, "stop")
    b'$1,C,7,stop*2a2d5a9b\\n'
    """
    # As bytes, since MicroPython searches all its names for each new string.
    body = b"%d,%s,%d,%s" % (version, kind.encode(), sequence, fields.encode())
    return b"$%s*%08x\n" % (body, crc32(body))


class Decoder:
    """Finds the sound frames in a stream of bytes, and counts the rest."""

    def __init__(self) -> None:
        self.damaged = 0
        self.other_version = ""  # of the last sound frame, if that was not ours
        self._rest = b""

    def feed(self, data: bytes) -> list[list[str]]:
        """Each frame that `data` completes, as [kind, sequence, field, ...]."""
        if data == KEEP_ALIVE and not self._rest:
            return []
        lines = (self._rest + data).split(b"\n")
        self._rest = lines.pop()[-MAX_FRAME_BYTES:]
        frames = []
        for line in lines:
            if not line:
                continue
            parts = _sound_parts(line)
            if parts is None:
                self.damaged += 1
            elif parts[0] == _VERSION_TEXT:
                self.other_version = ""
                frames.append(parts[1:])
            else:
                self.other_version = parts[0]
        return frames


def _sound_parts(line: bytes) -> list[str] | None:
    if line[-1] == _CARRIAGE_RETURN:  # a terminal on the way may add one
        line = line[:-1]
    start = line.rfind(b"$")  # what comes before is noise, or a frame that lost its end
    body = line[start + 1 : -9]
    if start < 0 or len(line) - start >= MAX_FRAME_BYTES or line[-9:] != b"*%08x" % crc32(body):
        return None
    try:
        text = body.decode()
    except UnicodeError:
        return None
    parts = text.split(",")
    # Only ASCII, where the two Pythons agree on what a digit is.
    return parts if len(text) == len(body) and len(parts) >= 4 and parts[2].isdigit() else None
