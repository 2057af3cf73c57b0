"""The entry point: it parses the arguments, runs one command, and gives its exit status."""

import gc
import io
import os
import re
import signal
import sys
import threading
import warnings
from argparse import Action, ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import verifier
from verifier.cli.analysis import Conserved, Limit, Stability
from verifier.cli.case_files import ListCatalogue, New, Show
from verifier.cli.checks import CheckClaims, Fuzz, WriteReport
from verifier.cli.noether import Noether
from verifier.cli.options import Command, Computing
from verifier.cli.output import (
    BAD_INPUT,
    CLOSED_PIPE,
    INTERNAL_ERROR,
    INTERRUPTED,
    UNDECIDED,
    complain,
    say_json,
)
from verifier.cli.run import RunSchemes
from verifier.cli.solutions import Plot, PushSolution
from verifier.cli.symmetries import DescribeAlgebra, FindInvariants, FindSymmetries, Invariantize
from verifier.cli.usage_slips import CommandParser, unknown_arguments, unknown_command
from verifier.recursion import deep_recursion

COMMANDS: tuple[type[Command], ...] = (
    CheckClaims, Fuzz, WriteReport, ListCatalogue, Show, New, PushSolution, Plot, Limit, Conserved,
    Stability, RunSchemes, DescribeAlgebra,
    FindSymmetries, Noether, FindInvariants, Invariantize,
)  # fmt: skip
_MAY_START_WITH_MINUS = (
    "--stencil", "--points", "--factor", "--on", "--exact", "--initial", "--ends", "--velocity",
)  # fmt: skip
_EXITS = (
    "exit status: 0 as expected, 1 a verdict is not, 2 bad input or nothing to check, 3 undecided, "
    "4 an internal error"
)


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"verifier {version('symmetry-verifier')}")
        parser.exit()


def _parser() -> tuple[CommandParser, dict[str, CommandParser]]:
    about = "Prove or refute the symmetries, solutions, limits and stability of difference schemes."
    parser = CommandParser(prog="verifier", description=about, epilog=_EXITS, allow_abbrev=False)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for command in COMMANDS:
        summary = command.summary
        command.add_arguments(
            commands.add_parser(
                command.name, help=summary, description=summary, epilog=_EXITS, allow_abbrev=False
            )
        )
    return parser, commands.choices


def _parse(arguments: Sequence[str]) -> Command:
    """Options may stand between other arguments, and a range may start with a minus sign."""
    parser, parsers = _parser()
    joined: list[str] = []
    for word in arguments:
        if joined and joined[-1] in _MAY_START_WITH_MINUS and re.match(r"-[^-]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    for command in COMMANDS:
        if joined[:1] == [command.name]:
            own, extra = parsers[command.name].parse_known_intermixed_args(joined[1:], command())
            if extra:
                parsers[command.name].error(unknown_arguments(extra, command.name, parsers))
            return own
    if joined and not {"-h", "--help", "--version"} & {*joined}:
        parser.error(unknown_command(joined, list(parsers)))
    parser.parse_args(joined)  # It shows the help or the version, or says what is wrong.
    parser.error("the command comes first")


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        status = _with_streams(arguments)
    except SystemExit as stop:
        if arguments is None and isinstance(stop.code, int):
            _leave_abandoned_work(stop.code)
        raise
    if arguments is None:
        _leave_abandoned_work(status)
    return status


def _leave_abandoned_work(status: int) -> None:
    """Python would wait for a step that has passed its limit. The output is flushed by now."""
    if sum(not thread.daemon for thread in threading.enumerate()) > 1:
        os._exit(status)


def _with_streams(arguments: Sequence[str] | None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            return _run(arguments)
        finally:
            sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        _discard_output()
        return CLOSED_PIPE
    except OSError as error:  # as on a full disk
        with suppress(OSError):
            complain(f"error: {error.filename or 'the output cannot be written'}: {error.strerror}")
        _discard_output()
        return BAD_INPUT


def _discard_output() -> None:
    """Python flushes once more at its exit, and would change the status."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Each is said once, and without the line of Python that gave it."""
    say_once = cache(complain)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say_once(f"warning: {message}")
        yield


@deep_recursion()
def _run(arguments: Sequence[str] | None) -> int:
    command = _parse(sys.argv[1:] if arguments is None else arguments)
    command.owns_process = arguments is None
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if isinstance(command, Computing):
            from verifier.workers.messages import OBJECTS_BETWEEN_COLLECTIONS
            from verifier.workers.process import shared_worker

            with suppress(OSError):  # Its first task says why it cannot start.
                shared_worker()[0].start()
            gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        with _plain_warnings():
            return command.run()
    except (verifier.InputError, verifier.Undecided) as error:
        bad = isinstance(error, verifier.InputError)
        complain(f"error: {error}" if bad else f"undecided: {error}")
        if command.json:
            say_json(
                {"errors": [str(error)]} if bad else {"verdict": "undecided", "reason": str(error)}
            )
        return BAD_INPUT if bad else UNDECIDED
    except MemoryError:
        reason = "there is no more memory"
        complain(f"undecided: {reason}")
        if command.json:
            say_json({"verdict": "undecided", "reason": reason})
        return UNDECIDED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except OSError:
        raise
    except Exception as error:  # Python's own status, 1, would read as a refutation.
        complain(message := f"internal error, please report it: {error!r}")
        if command.json:
            say_json({"errors": [message]})
        return INTERNAL_ERROR
    finally:
        signal.signal(signal.SIGTERM, before)
