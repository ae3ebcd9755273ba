"""Imports go one way, and what runs on the board imports only what MicroPython has."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "shared_model": set(),
    "firmware": {"shared_model"},
    "gateway": {"shared_model"},
    "simulator": {"shared_model", "firmware", "gateway"},
}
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


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_go_one_way(package):
    assert imports_of(package) & {*MAY_IMPORT, "tests"} <= MAY_IMPORT[package]


@pytest.mark.parametrize("package", ["shared_model", "firmware"])
def test_the_board_imports_only_what_micropython_has(package):
    assert "math" in imports_of(package)
    assert imports_of(package) <= ON_THE_PICO | MAY_IMPORT[package]


def test_the_gateway_needs_no_extra():
    extras = {"amqtt", "micropython_unix", "pint", "scipy", "wntr", "fluids", "pandas", "httpx", "psutil"}
    assert not imports_of("gateway") & extras
