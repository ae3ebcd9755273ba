"""Writes the firmware's named constants in place before it is compiled, as `micropython.const` would.

Each name would cost the board its text and a slot in a dictionary: an eighth of the image in all. What only
the gateway uses of `shared_model` is left out too, and classes share short names for their private fields.
"""

import ast
import math
import re
from collections import Counter
from typing import Any

_PLAIN = (
    ast.Constant,
    ast.Name,
    ast.Tuple,
    ast.BinOp,
    ast.UnaryOp,
    ast.Call,
    ast.operator,
    ast.unaryop,
    ast.Load,
)


def inlined(sources: dict[str, str]) -> dict[str, str]:
    """`sources` are by module name, and are all that the board runs.

    >>> inlined({"a": "A_S, B = 60, 'x'", "b": "from a import A_S\\nC_S = -A_S\\ny = C_S ** 2"})
    {'a': '', 'b': 'y = (-60) ** 2'}
    """
    modules: dict[str, _Module] = {}
    for name in sources:
        _Module.of(name, sources, modules)
    words = Counter(word for module in modules.values() for word in _words(module.tree))
    for name, module in modules.items():
        if name.startswith("shared_model"):
            _drop_unused(module.tree, words)
        for statement in module.tree.body:
            if isinstance(statement, ast.ClassDef) and not statement.bases:
                _shorten_fields(statement)
    return {name: ast.unparse(modules[name].tree) for name in sources}


class _Module(ast.NodeTransformer):
    def __init__(self, name: str, sources: dict[str, str], modules: dict[str, "_Module"]) -> None:
        self.known: dict[str, Any] = {}  # by how it is written here: "STEP_M" or "messages.PUMP"
        self.tree = ast.parse(sources[name])
        kept = []
        for statement in self.tree.body:
            if isinstance(statement, ast.ImportFrom):
                if not self._take_import(statement, sources, modules):
                    continue
            elif isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING":
                continue
            statement = self.visit(statement)
            if not (isinstance(statement, ast.Assign) and self._take_constants(statement)):
                kept.append(statement)
        self.tree.body = kept

    @staticmethod
    def of(name: str, sources: dict[str, str], modules: dict[str, "_Module"]) -> "_Module":
        if name not in modules:
            modules[name] = _Module(name, sources, modules)
        return modules[name]

    def _take_import(
        self, line: ast.ImportFrom, sources: dict[str, str], modules: dict[str, "_Module"]
    ) -> bool:
        """Returns whether anything is left to import."""
        constants = self.of(line.module, sources, modules).known if line.module in sources else {}
        for alias in line.names:
            if (whole := f"{line.module}.{alias.name}") in sources:
                known = self.of(whole, sources, modules).known
                self.known |= {f"{alias.asname or alias.name}.{key}": value for key, value in known.items()}
            elif alias.name in constants:
                self.known[alias.asname or alias.name] = constants[alias.name]
        line.names = [alias for alias in line.names if alias.name not in constants]
        return bool(line.names)

    def _take_constants(self, line: ast.Assign) -> bool:
        """Returns whether it defines only finite numbers or text, under names in capitals."""
        target = line.targets[0]
        names = [
            ast.unparse(name) for name in (target.elts if isinstance(target, ast.Tuple) else line.targets)
        ]
        if not (
            all(map(str.isupper, names)) and all(isinstance(part, _PLAIN) for part in ast.walk(line.value))
        ):
            return False
        try:
            value = eval(ast.unparse(line.value), {"__builtins__": {"range": range}})
        except NameError:  # it needs more than constants
            return False
        values = value if isinstance(target, ast.Tuple) else (value,)
        plain = all(
            isinstance(each, str | int) or (isinstance(each, float) and math.isfinite(each))
            for each in values
        )
        if plain:
            self.known |= dict(zip(names, values, strict=True))
        return plain

    def visit_Name(self, node: ast.Name | ast.Attribute) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and (name := ast.unparse(node)) in self.known:
            return ast.parse(repr(self.known[name]), mode="eval").body  # so that a sign keeps its brackets
        return self.generic_visit(node)

    visit_Attribute = visit_Name


def _shorten_fields(tree: ast.ClassDef) -> None:
    """No firmware reads the private field of another class."""
    private = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr[0] == "_"]
    fields = dict.fromkeys(node.attr for node in private if isinstance(node.ctx, ast.Store))
    short = {name: f"_{number}" for number, name in enumerate(fields)}
    for node in private:
        node.attr = short.get(node.attr, node.attr)


def _words(tree: ast.AST) -> list[str]:
    return re.findall(r"\w+", ast.unparse(tree))


def _drop_unused(tree: ast.Module | ast.ClassDef, words: Counter[str]) -> None:
    """A function or a table whose name stands nowhere else."""
    for statement in list(tree.body):
        name = "__"
        if isinstance(statement, ast.ClassDef):
            _drop_unused(statement, words)
        elif isinstance(statement, ast.FunctionDef):
            name = statement.name
        elif isinstance(statement, ast.Assign) and isinstance(statement.targets[0], ast.Name):
            name = statement.targets[0].id
        if not name.startswith("__") and words[name] == _words(statement).count(name):
            tree.body.remove(statement)
