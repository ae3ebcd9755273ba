"""A board's own copy of the firmware's modules, so that several boards can share one process."""

import builtins
import marshal
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from gateway.board.image import package_folder

CodeFinder = Callable[[str], CodeType | None]  # by a module's name; None to import it in the usual way
# These touch no hardware, so all boards share them.
_PURE = ("firmware.control", "firmware.safety", "firmware.signals")


def source_path(module: str) -> Path:
    package, *rest = module.split(".")
    path = package_folder(package).joinpath(*rest)
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _bytecode(module: str) -> bytes:
    path = source_path(module)
    return marshal.dumps(compile(path.read_bytes(), path, "exec"))


def hardware_code(module: str) -> CodeType | None:
    """A fresh code object each time, as CPython tunes one to the globals that it last ran with."""
    if module.partition(".")[0] == "firmware" and not module.startswith(_PURE):
        code: CodeType = marshal.loads(_bytecode(module))
        return code
    return None


class PrivateImports:
    def __init__(self, modules: dict[str, Any], find_code: CodeFinder, **changed_builtins: Any) -> None:
        """`modules` take the place of those with the same names."""
        self._modules = modules
        self._find_code = find_code
        self._builtins = {**vars(builtins), "__import__": self.load, **changed_builtins}

    def load(
        self, name: str, _: Any = None, __: Any = None, names: Sequence[str] = (), level: int = 0
    ) -> Any:
        if name not in self._modules:
            code = self._find_code(name)
            if code is None:
                return builtins.__import__(name, fromlist=names)
            self._modules[name] = ModuleType(name)
            vars(self._modules[name])["__builtins__"] = self._builtins
            exec(code, vars(self._modules[name]))
        module = self._modules[name]
        for member in names or ():
            if not hasattr(module, member):
                setattr(module, member, self.load(f"{name}.{member}"))
        return module
