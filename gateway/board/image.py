"""The files that go on a board."""

import json
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mpy_cross

from gateway.errors import Refused
from shared_model import records

PACKAGES = ("shared_model", "firmware")
MAIN = "main.py"


def build_image(settings: dict[str, Any]) -> dict[str, bytes]:
    """Each file by its path on the board. `main.py` comes last: until it is there, nothing runs."""
    main = (package_folder("firmware") / MAIN).read_bytes()
    return {**compiled_modules(), **settings_files(settings), MAIN: main}


def settings_files(settings: dict[str, Any]) -> dict[str, bytes]:
    sealed = records.seal(json.dumps(settings, sort_keys=True))
    return {**dict.fromkeys(records.SETTINGS_FILES, sealed), records.DEPLOYED_FILE: b""}


def write_image(image: dict[str, bytes], folder: Path) -> None:
    for name, content in image.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def package_folder(package: str) -> Path:
    """Where a package is installed, found without importing it."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise Refused(f"The package {package} is missing from this installation. Install siphonctl again.")
    return Path(spec.origin).parent


@cache
def compiled_modules() -> dict[str, bytes]:
    modules = {}
    for package in PACKAGES:
        folder = package_folder(package)
        for source in sorted(folder.rglob("*.py")):
            name = source.relative_to(folder.parent)
            if name != Path("firmware", MAIN):
                modules[name.with_suffix(".mpy").as_posix()] = compile_module(source, name.as_posix())
    return modules


def compile_module(source: Path, name: str) -> bytes:
    """Bytecode for any MicroPython from 1.19 on. Tracebacks call the file `name`."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "module.mpy")
        compiler = mpy_cross.run("-s", name, "-o", str(output), str(source), stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise Refused(f"mpy-cross could not compile {name}: {complaint.decode(errors='replace')}")
        return output.read_bytes()
