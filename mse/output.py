"""Output folders that never lose a finished result, and files that are whole or absent."""

import itertools
import os
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TypeAlias

from mse.errors import MseError

FORMAT_VERSION = 1
"""Of results.nc and the JSON files. A change that would trip an older reader raises it."""

UNFINISHED = "unfinished.json"
"""It stands in a run's folder from the start until the report is written."""
BLOCKS = "unfinished.mse-blocks"
"""The folder of finished blocks. It is deleted whole, so it has a name that no user's would."""

Location: TypeAlias = str | PathLike[str]


class WriteError(MseError):
    """The disk is at fault, so a sweep's later jobs would fail too."""


def safe_name(label: str) -> str:
    """Fit to name a file on any system."""
    return re.sub(r"[^\w.+-]+", "-", label)[:80].strip("-.")


def new_folder(*labels: str) -> Path:
    """A fresh folder under `runs/`. Making it claims it, so two commands never share one."""
    words = [safe_name(label)[:40] for label in labels]
    stem = "_".join([f"{datetime.now():%Y-%m-%d_%H-%M-%S}", *words])
    for attempt in itertools.count(1):
        folder = Path("runs", stem if attempt == 1 else f"{stem}_{attempt}")
        with _writing_to(folder.parent):
            folder.parent.mkdir(exist_ok=True)
            with suppress(FileExistsError):
                folder.mkdir()
                break
    return folder


@contextmanager
def output_folder(out: Location, files: Sequence[str]) -> Iterator[Path]:
    """A folder that can take these files, checked before any work. It is removed if left empty."""
    folder = Path(out).expanduser()
    with _writing_to(folder):
        if taken := [name for name in files if (folder / name).exists()]:
            raise MseError(f"'{folder}' already holds {taken[0]}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    try:
        yield folder
    except BaseException:
        with suppress(OSError):
            folder.rmdir()
        raise


def write(path: Path, content: str | Callable[[Path], object]) -> None:
    """Write text, or what a function writes, under another name first and then move it in place."""
    partial = path.with_name(f"{path.name}.partial")
    with _writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            if isinstance(content, str):
                partial.write_text(content, encoding="utf-8", newline="\n")
            else:
                content(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise WriteError(
            f"Cannot write to '{path}': {cause}. Make room, or check the path."
        ) from error
