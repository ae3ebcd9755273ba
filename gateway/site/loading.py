"""Reading a TOML file into a model, with errors that name the file, the place and the mend."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from gateway.errors import InputError
from gateway.site import toml_text
from gateway.site.model import FORMAT, Site
from gateway.site.quantities import as_listed
from gateway.tables.notes import quoted

EXAMPLE_SITE = Path(__file__).parent.parent / "examples" / "mill-pond.toml"
MOST_PROBLEMS = 50  # listed; a profile without its units would otherwise fill the screen
Model = TypeVar("Model", bound=BaseModel)


class _Mended(dict[str, Any]):
    """A document that parsed once its slips were mended. `validate` lists them with its other faults."""

    slips: list[str]


def _refusal(path: Path, problems: Sequence[str]) -> InputError:
    more = [f"{path}: has more problems than these {MOST_PROBLEMS}."] if len(problems) > MOST_PROBLEMS else []
    return InputError("\n".join([*problems[:MOST_PROBLEMS], *more]))


def read_toml(path: Path) -> dict[str, Any]:
    """The document in a file, to be given to `validate`. Raises InputError."""
    document, slips = toml_text.parse(toml_text.read_text(path), path)
    if document is None:
        raise _refusal(path, slips)
    if slips:
        document = _Mended(document)
        document.slips = slips
    return document


def validate(model: type[Model], document: dict[str, Any], path: Path, found: Sequence[str] = ()) -> Model:
    """`document` as a `model`, or an InputError with all its problems and those already `found`.

    Tables that it names are looked for beside `path`.
    """
    version = document.get("format")
    if "format" in model.model_fields and type(version) is int and FORMAT < version < 10**6:
        # Its other keys would only be reported as unknown.
        raise InputError(f"{path}: format = {version} is newer than this release reads. Upgrade siphonctl.")
    problems = [*getattr(document, "slips", ()), *(f"{path}: {problem}" for problem in found)]
    units = as_listed(document.get("units"), ("si", "us"))
    context = {"folder": path.parent, "source": str(path), "units": units}
    try:
        result = model.model_validate(dict(document), context=context)
    except ValidationError as error:
        from gateway.site.problems import describe

        problems += [f"{path}: {problem}" for problem in describe(error, model, document)]
    except InputError as error:  # from a table that the file names
        problems.append(f"{path}: {error}")
    if problems:
        raise _refusal(path, problems)
    return result


def _shared_ids(siphons: Any) -> list[str]:
    """From the document and not the model, so that it is listed along with each siphon's own problems."""
    tables = siphons if isinstance(siphons, list) else []
    ids = [table["id"] for table in tables if isinstance(table, dict) and isinstance(table.get("id"), str)]
    counts = Counter(name.lower() for name in ids)  # they name files, also on Windows
    return [
        f"{count} siphons have the id {quoted(name)}. Give each its own."
        for name, count in counts.items()
        if count > 1
    ]


def site_from_dict(document: dict[str, Any], path: Path = Path("site")) -> Site:
    return validate(Site, document, path, _shared_ids(document.get("siphon")))


def load_site(path: str | Path) -> Site:
    """The site in a file. Raises InputError."""
    return site_from_dict(read_toml(Path(path)), Path(path))
