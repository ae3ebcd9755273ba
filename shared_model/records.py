"""Files on the board's flash: JSON that carries its own checksum, so that damage is never read as data."""

import json
from binascii import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SETTINGS_VERSION = 2
SETTINGS_FILES = ("settings.json", "settings.bak")  # the same twice: without them no valve can be shut
DEPLOYED_FILE = "deployed"  # comes with each image; the firmware removes it once it has stored "stopped"

_HEAD = '{"crc32": "%08x", "content": '
_HEAD_BYTES = len(_HEAD % 0)
_TAIL = b"}\n"


def seal(content_json: str) -> bytes:
    """The file for a JSON object that has a `version`."""
    body = content_json.encode()
    return (_HEAD % crc32(body)).encode() + body + _TAIL


def write_sealed(content: "dict[str, Any]", write: "Callable[[bytes], Any]") -> None:
    """The same in small pieces, since a heap that has been in use may have no room for a kilobyte."""
    crc = [0]

    def add(piece: bytes) -> None:
        crc[0] = crc32(piece, crc[0])

    _in_pieces(content, add)
    write((_HEAD % crc[0]).encode())
    _in_pieces(content, write)
    write(_TAIL)


def _in_pieces(value: "Any", take: "Callable[[bytes], Any]") -> None:
    named = isinstance(value, dict)
    if not (value and (named or (isinstance(value, list) and isinstance(value[0], list)))):
        take(json.dumps(value).encode())
        return
    before = "{" if named else "["
    for each in value:
        take(('%s"%s": ' % (before, each) if named else before).encode())
        _in_pieces(value[each] if named else each, take)
        before = ", "
    take(b"}" if named else b"]")


def unseal(data: bytes, version: int) -> "dict[str, Any]":
    """The object in a file. Raises ValueError if it is damaged, or of a later version than `version`.

    >>> unseal(seal('{"version": 1}'), 1)
    {'version': 1}
    """
    body = data[_HEAD_BYTES : -len(_TAIL)]
    if data[:_HEAD_BYTES] != (_HEAD % crc32(body)).encode():
        raise ValueError("damaged")
    content: dict[str, Any] = json.loads(body)
    if content["version"] > version:
        raise ValueError("written by a later release")
    return content
