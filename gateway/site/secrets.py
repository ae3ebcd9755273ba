"""A secret kept in a file of its own."""

from pathlib import Path

from gateway.errors import InputError

MAX_SECRET_BYTES = 16384  # room for a signed token


def read_secret(path: Path, setting: str) -> str:
    """The file's one line. Raises InputError, which names `setting` and never quotes the file."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_SECRET_BYTES + 1)
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig").strip("\r\n")
    except OSError as error:
        raise InputError(f"{path}: the {setting} cannot be read: {error.strerror}.") from None
    except UnicodeError:
        text = ""
    if not text or "\n" in text or len(raw) > MAX_SECRET_BYTES:
        raise InputError(f"{path}: the {setting} must hold the secret alone, on one UTF-8 line.")
    return text
