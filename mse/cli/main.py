"""The entry point: picks the command, and turns a user's mistake into a message and status 2."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import TextIO

import mse
from mse.cli.help import COMMANDS, MONITORING, OVERVIEW
from mse.errors import MseError, MseWarning, unknown

_HELP = {"-h", "--help", "help"}


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the console's code page lacks
    # Our matrices are small: more threads only spin, and take the cores from worker processes.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        with _plain_messages():
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except MseError as error:
        print(f"error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2
    except KeyboardInterrupt as stop:
        print("Stopped.", *getattr(stop, "__notes__", ()), file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        if (place := import_module("mse.user_code").blame(error)) is None:
            raise
        print(f"error: {place}", file=sys.stderr)
        return 2


@contextmanager
def _plain_messages() -> Iterator[None]:
    """Print how files were read, and warnings, each once and as one line."""
    said: set[str] = set()

    def once(text: str, stream: TextIO) -> None:
        if text not in said:
            said.add(text)
            print(text, file=stream, flush=True)

    class Printer(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            once(record.getMessage(), sys.stdout)

    logger, printer = logging.getLogger("mse"), Printer()
    logger.setLevel(logging.INFO)
    logger.addHandler(printer)
    with warnings.catch_warnings():
        warnings.simplefilter("always", MseWarning)
        warnings.showwarning = lambda message, *_, **__: once(f"warning: {message}", sys.stderr)
        try:
            yield
        finally:
            logger.removeHandler(printer)


def _dispatch(words: list[str]) -> int:
    if len(words) > 1 and words[0] in ("-m", "--multirun"):
        words = [words[1], words[0], *words[2:]]
    if words == ["--version"]:
        print(f"mse {mse.__version__}")
    elif not words or _HELP.intersection(words):
        print(next((COMMANDS[word] for word in words if word in COMMANDS), OVERVIEW), end="")
    elif words[0] in MONITORING:
        import_module("mse.cli.monitoring").main(words[0], words[1:])
    elif words[0] in COMMANDS:
        return import_module(f"mse.cli.{words[0]}").main(words[1:]) or 0
    elif "=" in words[0]:
        raise MseError(f"A command comes first, as in: mse run {' '.join(words)}")
    else:
        raise unknown("command", words[0], COMMANDS)
    return 0
