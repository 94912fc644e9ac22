"""Packs a user's code for workers, which may share no disk with the user."""

import inspect
import io
import marshal
import pickle
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from mse.errors import MseError
from mse.user_code.blame import is_users, summary
from mse.user_code.loading import code_of, loaded_siblings
from mse.user_code.siblings import Siblings, offer


@dataclass(frozen=True)
class Parcel:
    content: bytes
    siblings: list[Siblings]

    def unpack(self) -> Any:
        offer(*self.siblings)
        return cloudpickle.loads(self.content)


def pack(content: object, plug_ins: Sequence[Any]) -> Parcel:
    """Modules that are already imported go as they stand, with any values that they have read.

    If they cannot, as when they import each other, the worker imports them from their text.
    """
    siblings = loaded_siblings(*plug_ins)
    modules = (inspect.getmodule(part) for each in plug_ins for part in code_of(each))
    for module in dict.fromkeys(modules):
        if module is None or _is_among(module, siblings):
            continue
        if _file_of(module) or (module.__name__ == "__main__" and "__file__" not in vars(module)):
            siblings.append(_beside(module))
    folders = {Path(each.folder) for each in siblings}
    imported = [m for name, m in list(sys.modules.items()) if _is_in(name, m, folders)]
    with suppress(Exception), _by_value(imported):
        return Parcel(_pickled(content), siblings)
    try:
        return Parcel(_pickled(content), siblings)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise MseError(
            f"The rule or model cannot be sent to workers ({summary(error)}). Open files and the "
            "like inside the function, or use scheduler=inline."
        ) from None


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: object) -> Any:
        """Code keeps its file's name, which cloudpickle drops, so that a fault can be placed."""
        if isinstance(obj, CodeType):
            return marshal.loads, (marshal.dumps(obj),)
        return super().reducer_override(obj)


def _pickled(content: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(content)
    return file.getvalue()


def _file_of(module: object) -> Path | None:
    file = vars(module).get("__file__") if inspect.ismodule(module) else None
    return Path(file) if isinstance(file, str) and is_users(file) else None


def _is_among(module: ModuleType, groups: Sequence[Siblings]) -> bool:
    return any(module.__name__.partition(".")[0] in group.packages for group in groups)


def _beside(module: ModuleType) -> Siblings:
    """For a rule that the user's own program imported. A notebook's is in the working folder."""
    file = _file_of(module)
    if file is None or not file.is_file():
        return Siblings(str(Path.cwd()), {}, late=False)
    package = module.__package__ or ""
    folder = file.parents[len(package.split(".")) if package else 0]
    return Siblings.of(folder, file.read_bytes(), (package or module.__name__).partition(".")[0])


def _is_in(name: str, module: Any, folders: set[Path]) -> bool:
    """Whether it is a module in one of these folders, or a part of a package there."""
    file, top = _file_of(module), name.partition(".")[0]
    if file is None or name != module.__name__:
        return False
    return any(file == each / f"{top}.py" or file.is_relative_to(each / top) for each in folders)


@contextmanager
def _by_value(modules: Sequence[ModuleType]) -> Iterator[None]:
    new = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    for module in new:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in new:
            cloudpickle.unregister_pickle_by_value(module)
