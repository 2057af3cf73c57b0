"""The entry point: it runs one command and turns what happens into an exit status."""

import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress

import verifier
from verifier.cli.arguments import parse
from verifier.cli.options import Computing
from verifier.cli.output import BAD_INPUT, CLOSED_PIPE, INTERRUPTED, UNDECIDED, complain, say_json


def main(arguments: Sequence[str] | None = None) -> int:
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


def _run(arguments: Sequence[str] | None) -> int:
    command = parse(sys.argv[1:] if arguments is None else arguments)
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if isinstance(command, Computing):
            from verifier.workers.messages import OBJECTS_BETWEEN_COLLECTIONS
            from verifier.workers.process import shared_worker

            shared_worker()[0].start()
            gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
        return command.run()
    except (verifier.InputError, verifier.Undecided) as error:
        bad = isinstance(error, verifier.InputError)
        complain(f"error: {error}" if bad else f"undecided: {error}")
        if command.json:
            say_json(
                {"errors": [str(error)]} if bad else {"verdict": "undecided", "reason": str(error)}
            )
        return BAD_INPUT if bad else UNDECIDED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    finally:
        signal.signal(signal.SIGTERM, before)
