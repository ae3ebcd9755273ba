"""Writing the files that a design command is asked for."""

from pathlib import Path

from gateway.errors import InputError


def require_distinct(inputs: list[Path], outputs: list[Path | None]) -> None:
    """Raise InputError if a file to be written is one that is read, or is to be written twice."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken or path.suffix.lower() == ".toml":
            raise InputError(
                f"{path}: writing here would replace an input or another output. Choose another name."
            )
        taken.add(path.resolve())


def write_text(path: Path, text: str) -> None:
    try:
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from error
