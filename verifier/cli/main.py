"""The entry point: it runs one command and turns what happens into an exit status."""

import io
import os
import signal
import sys
from collections.abc import Sequence

import verifier
from verifier.cli.arguments import parse
from verifier.cli.options import Computing
from verifier.cli.output import BAD_INPUT, INTERRUPTED, UNDECIDED, complain, say_json


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    command = parse(sys.argv[1:] if arguments is None else arguments)
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if isinstance(command, Computing):
            from verifier.workers.process import shared_worker

            shared_worker()[0].start()
        status = command.run()
        sys.stdout.flush()
        return status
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
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    finally:
        signal.signal(signal.SIGTERM, before)
