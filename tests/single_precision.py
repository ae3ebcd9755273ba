"""The firmware and the shared model with a Pico's arithmetic: every result is rounded to 32 bits.

A sum, product, quotient or root of two singles, worked in double and then rounded, is the single that
the chip gives. Its logarithms and powers may differ from these in the last place.
"""

import ast
import math
import operator
import struct
from functools import cache

from gateway.board.settings import board_settings
from simulator.board import panel_for
from simulator.board.cpython import CPythonBoard
from simulator.board.imports import PrivateImports, source_path

_SINGLE = struct.Struct("f")
_LARGEST = 3.4028235e38


def single(value):
    if type(value) is not float:
        return value
    return math.inf * value if abs(value) > _LARGEST else _SINGLE.unpack(_SINGLE.pack(value))[0]


def _operands(left, right, dividing):
    """An integer becomes a single before it meets a float."""
    if (type(left) is int and (dividing or type(right) is float)) and abs(left) > 1 << 24:
        return single(float(left)), right
    if (type(right) is int and (dividing or type(left) is float)) and abs(right) > 1 << 24:
        return left, single(float(right))
    return left, right


def _rounded(operation, dividing=False):
    def apply(left, right):
        if type(left) is int or type(right) is int:
            left, right = _operands(left, right, dividing)
        return single(operation(left, right))

    return apply


OPERATIONS = {
    name: _rounded(getattr(operator, function), name == "Div")
    for name, function in {
        "Add": "add",
        "Sub": "sub",
        "Mult": "mul",
        "Div": "truediv",
        "FloorDiv": "floordiv",
        "Mod": "mod",
        "Pow": "pow",
    }.items()
}


def _call(function, *arguments):
    return ast.Call(ast.Name(f"in_single_{function}", ast.Load()), list(arguments), [])


class _Rounding(ast.NodeTransformer):
    def visit_Constant(self, node):
        return ast.Constant(single(node.value))

    def visit_Attribute(self, node):
        if ast.unparse(node) in ("math.pi", "math.e"):
            return ast.Constant(single(getattr(math, node.attr)))
        return self.generic_visit(node)

    def visit_Call(self, node):
        leaves_python = ast.unparse(node.func).startswith(
            ("math.", "float", "sum", "round", "sqrt", "log", "exp")
        )
        self.generic_visit(node)
        return _call("value", node) if leaves_python else node

    def visit_BinOp(self, node):
        self.generic_visit(node)
        name = type(node.op).__name__
        return _call(name, node.left, node.right) if name in OPERATIONS else node

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        name = type(node.op).__name__
        if name not in OPERATIONS:
            return node
        present = ast.parse(ast.unparse(node.target), mode="eval").body
        return ast.Assign([node.target], _call(name, present, node.value))


def in_single_precision(source, filename="<source>"):
    tree = _Rounding().visit(ast.parse(source))
    tree.body[:0] = ast.parse(
        "from tests.single_precision import OPERATIONS as _operations, single as in_single_value\n"
        + "".join(f"in_single_{name} = _operations[{name!r}]\n" for name in OPERATIONS)
    ).body
    return compile(ast.fix_missing_locations(tree), filename, "exec")


@cache
def single_code(module):
    if module.split(".")[0] not in ("firmware", "shared_model"):
        return None
    return in_single_precision(source_path(module).read_text(encoding="utf-8"), module)


def single_module(name):
    return PrivateImports({}, single_code).load(name)


def singles(value):
    """JSON as a board reads it."""
    if isinstance(value, dict):
        return {key: singles(item) for key, item in value.items()}
    return [singles(item) for item in value] if isinstance(value, list | tuple) else single(value)


def single_boards(site):
    return {
        siphon.id: CPythonBoard(singles(board_settings(site, siphon)), panel_for(site, siphon), single_code)
        for siphon in site.siphons
    }
