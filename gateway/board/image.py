"""The files that go on a board."""

import json
import subprocess
import tempfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import mpy_cross

from gateway.board.inlining import inlined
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


def firmware_sources() -> dict[str, str]:
    """By module name."""
    return {
        ".".join(source.relative_to(folder.parent).with_suffix("").parts): source.read_text(encoding="utf-8")
        for folder in map(package_folder, PACKAGES)
        for source in sorted(folder.rglob("*.py"))
    }


@cache
def compiled_modules() -> dict[str, bytes]:
    paths = {module.replace(".", "/"): text for module, text in inlined(firmware_sources()).items()}
    del paths["firmware/main"]  # it goes on the board as source
    return {f"{path}.mpy": compile_text(text, f"{path}.py") for path, text in paths.items()}


def compile_text(text: str, name: str) -> bytes:
    """Bytecode for any MicroPython from 1.19 on. Tracebacks call the file `name`, and give no line."""
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        source.write_text(text, encoding="utf-8")
        compiler = mpy_cross.run("-O3", "-s", name, "-o", str(output), str(source), stderr=subprocess.PIPE)
        _, complaint = compiler.communicate()
        if compiler.returncode:
            raise Refused(f"mpy-cross could not compile {name}: {complaint.decode(errors='replace')}")
        return output.read_bytes()
