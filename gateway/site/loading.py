"""Reading a TOML file into a model, with errors that name the file, the place and the mend."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gateway.errors import InputError
from gateway.site.model import Site

EXAMPLE_SITE = Path(__file__).parent.parent / "examples" / "mill-pond.toml"
Model = TypeVar("Model", bound=BaseModel)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error


def validate(model: type[Model], document: dict[str, Any], path: Path) -> Model:
    """`document` as a `model`. Tables that it names are looked for beside `path`."""
    try:
        return model.model_validate(document, context={"folder": path.parent})
    except ValidationError as error:
        lines = (f"{path}: {'.'.join(map(str, item['loc']))} {item['msg']}" for item in error.errors())
        raise InputError("\n".join(lines)) from error


def site_from_dict(document: dict[str, Any], path: Path = Path("site")) -> Site:
    return validate(Site, document, path)


def load_site(path: str | Path) -> Site:
    """The site in a file. Raises InputError."""
    return site_from_dict(read_toml(Path(path)), Path(path))
