"""The entry point: picks the command, and turns a user's mistake into a message and status 2."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

import mse
from mse.cli.help import COMMANDS, OVERVIEW
from mse.errors import MseError, unknown

_HELP = {"-h", "--help", "help"}


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a name that the console's code page lacks
    # Our matrices are small: more threads only spin, and take the cores from worker processes.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    try:
        return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except MseError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _dispatch(words: list[str]) -> int:
    if len(words) > 1 and words[0] in ("-m", "--multirun"):
        words = [words[1], words[0], *words[2:]]
    if words == ["--version"]:
        print(f"mse {mse.__version__}")
    elif not words or _HELP.intersection(words):
        print(next((COMMANDS[word] for word in words if word in COMMANDS), OVERVIEW), end="")
    elif words[0] in COMMANDS:
        return import_module(f"mse.cli.{words[0].replace('-', '_')}").main(words[1:]) or 0
    elif "=" in words[0]:
        raise MseError(f"A command comes first, as in: mse run {' '.join(words)}")
    else:
        raise unknown("command", words[0], COMMANDS)
    return 0
