"""Ionospheric irregularity and scintillation indices from ordinary GNSS stations."""

import argparse
import atexit
import gc
import importlib
import io
import os
import re
import signal
import sys
from collections.abc import Sequence

from ionowatch import __version__
from ionowatch.errors import InputError

COMMANDS = (
    "process",
    "draw",
    "compare",
    "inspect",
    "cache",
    "up",
    "query",
    "stations",
    "simulate",
    "caster",
    "setup",
    "serve",
    "backfill",
    "dead-letters",
)

_USAGE_FAULT, _INTERRUPTED = 2, 130
_YOUNG_OBJECTS = 50_000  # between two collections of garbage


def main(arguments: Sequence[str] | None = None) -> int:
    # Nothing here multiplies matrices, and an idle pool of threads costs CPU in every process.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # not every console has σφ
    if is_program := arguments is None:  # its imports make many objects, and next to none in a cycle
        gc.set_threshold(_YOUNG_OBJECTS)
        atexit.register(gc.freeze)  # or Python spends 0.1 s on numba's garbage as it exits
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _with_negatives_attached(sys.argv[1:] if arguments is None else arguments)
        args = _parser(arguments).parse_args(arguments, argparse.Namespace(is_program=is_program))
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except InputError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return _USAGE_FAULT
    except KeyboardInterrupt:
        print("\nInterrupted. The files that were written are whole.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains again at exit
        return 1
    except OSError as fault:
        print(f"error: {fault}. Check the disk and its permissions.", file=sys.stderr)
        return 1
    finally:
        signal.signal(signal.SIGTERM, before)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    """Build the argument parser. If the arguments start with a command, no other is imported."""
    parser = argparse.ArgumentParser(prog="ionowatch", description=__doc__, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"ionowatch {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [name for name in arguments[:1] if name in COMMANDS] or COMMANDS:
        module = importlib.import_module(f"ionowatch.cli.{name.replace('-', '_')}")
        command = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _with_negatives_attached(arguments: Sequence[str]) -> list[str]:
    """Join each negative value to its flag with `=`.

    argparse would take the value in `--position -2e6,4e6,3e6` for a flag.
    """
    joined: list[str] = []
    for argument in arguments:
        if joined and re.fullmatch(r"--[\w-]+", joined[-1]) and re.match(r"-\.?\d", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
