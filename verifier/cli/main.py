"""The entry point: it runs one command and turns what happens into an exit status."""

import io
import json
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module

from verifier.cli.arguments import parse
from verifier.errors import InputError, Undecided
from verifier.printable import printable

AS_EXPECTED, UNEXPECTED, BAD_INPUT, UNDECIDED, INTERRUPTED = 0, 1, 2, 3, 130


def complain(message: object) -> None:
    print(printable(str(message)), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = parse(sys.argv[1:] if arguments is None else arguments)
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        if "timeout" in options:
            from verifier.workers.process import shared_worker

            shared_worker()[0].start()
        module, name = options.run.split(":")
        status: int = getattr(import_module(f"verifier.cli.{module}"), name)(options)
        sys.stdout.flush()
        return status
    except (InputError, Undecided) as error:
        bad = isinstance(error, InputError)
        complain(f"error: {error}" if bad else f"undecided: {error}")
        if getattr(options, "json", False):
            said = (
                {"errors": [str(error)]} if bad else {"verdict": "undecided", "reason": str(error)}
            )
            print(json.dumps({"format": 1, **said}))
        return BAD_INPUT if bad else UNDECIDED
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    finally:
        signal.signal(signal.SIGTERM, before)
