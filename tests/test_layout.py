"""What runs on the board imports only what MicroPython has. `make lint` holds the other rules of import."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ON_THE_PICO = {
    "binascii",
    "gc",
    "json",
    "machine",
    "math",
    "micropython",
    "os",
    "select",
    "struct",
    "sys",
    "time",
}


def imported(node):
    """Top-level names, leaving out what is imported only for type checking."""
    if isinstance(node, ast.Import):
        yield from (alias.name.split(".")[0] for alias in node.names)
    elif isinstance(node, ast.ImportFrom) and node.module:
        yield node.module.split(".")[0]
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


def imports_of(package):
    files = (ROOT / package).rglob("*.py")
    return {name for path in files for name in imported(ast.parse(path.read_text("utf-8")))} - {package}


@pytest.mark.parametrize("package", ["shared_model", "firmware"])
def test_the_board_imports_only_what_micropython_has(package):
    assert "math" in imports_of(package)
    assert imports_of(package) <= ON_THE_PICO | {"shared_model"}
