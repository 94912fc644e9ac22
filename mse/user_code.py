"""Loads `file.py:name` from a user's own file, in a way that worker processes can receive."""

import hashlib
import sys
import traceback
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from mse.errors import MseError, unknown

_LOADED: set[str] = set()
_BESIDE: dict[Path, set[Path]] = {}


def blame(error: BaseException) -> str | None:
    """An error with the last line of a user's file that led to it, if one did."""
    lines = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    message = str(error).partition("\n")[0]
    if isinstance(error, SyntaxError):
        lines, message = [*lines, (str(error.filename), error.lineno)], error.msg
    own = [(file, line) for file, line in lines if file in _LOADED]
    return f"'{own[-1][0]}', line {own[-1][1]}: {type(error).__name__}: {message}" if own else None


def is_reference(text: str) -> bool:
    return ".py:" in text or text.endswith(".py")


def split(reference: str) -> tuple[Path, str]:
    """The file, as an absolute path, and the name in it."""
    path, _, name = reference.rpartition(":")
    if not path.endswith(".py") or not name.isidentifier():
        raise MseError(
            f"Cannot read '{reference}'. Write a file and a name in it: rules.py:my_rule"
        )
    return Path(path).expanduser().absolute(), name


def load(reference: str) -> Any:
    path, name = split(reference)
    try:
        source = path.read_bytes()
    except OSError as error:
        raise MseError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    module = _run(path, source)
    if not hasattr(module, name):
        own = [
            k for k, v in vars(module).items() if getattr(v, "__module__", "") == module.__name__
        ]
        raise unknown(f"name in {path.name}:", name, own)
    return getattr(module, name)


def files_behind(path: Path) -> list[Path]:
    """A loaded file, and the modules beside it that have been imported."""
    return [path, *sorted(each for each in _BESIDE.get(path.parent, ()) if each.is_file())]


@cache
def _run(path: Path, source: bytes) -> ModuleType:
    """Run the file as a module that cannot be imported, so that Dask sends its code by value."""
    module = ModuleType(f"_user_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = str(path)
    _LOADED.add(str(path))
    before = set(sys.modules)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.append(str(path.parent))
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise MseError(blame(error) or f"'{path}': {error}") from error
    finally:
        sys.path.remove(str(path.parent))
        del sys.modules[module.__name__]
    for name in set(sys.modules) - before:  # the files beside it that it imported
        file = Path(getattr(sys.modules[name], "__file__", None) or "")
        if file.parent == path.parent:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            _BESIDE.setdefault(path.parent, set()).add(file)
    return module
