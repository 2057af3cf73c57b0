"""The process that does the mathematics. FLINT cannot be interrupted, but it can be ended."""

import gc
import os
import pickle
import signal
import sys
import threading
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import BinaryIO

from verifier.claims import registry  # noqa: F401
from verifier.decide.session import Session
from verifier.errors import NoValue, TooLarge, Undecided, VerifierError
from verifier.exact.budget import with_capacity

# These load while the parent still reads its files.
from verifier.recursion import RECURSION_LIMIT
from verifier.symmetry import criterion  # noqa: F401
from verifier.workers.messages import (
    MEMORY_IN_USE,
    OBJECTS_BETWEEN_COLLECTIONS,
    OUT_OF_MEMORY,
    READY,
    Request,
)

_GRACE_SECONDS = 5


def _listen(requests: BinaryIO, inbox: "SimpleQueue[Request]") -> None:
    """On a thread of its own, so that the worker ends with its parent even in mid-computation."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            inbox.put(pickle.load(requests))
    os._exit(0)


def _address_space() -> int | None:
    with suppress(OSError):
        return int(MEMORY_IN_USE.read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
    return None


def _limit(request: Request) -> None:
    """The alarm is the last resort, for a parent that died while FLINT held the interpreter."""
    if sys.platform == "win32":
        return
    import resource

    signal.alarm(int(request.settings.timeout) + _GRACE_SECONDS)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    used, ceiling = _address_space(), resource.getrlimit(resource.RLIMIT_AS)[1]
    if used is not None:
        wanted = used + request.settings.memory * 2**20
        allowed = wanted if ceiling == resource.RLIM_INFINITY else min(wanted, ceiling)
        resource.setrlimit(resource.RLIMIT_AS, (allowed, ceiling))


def _answer(session: Session, request: Request) -> object:
    _limit(request)
    try:
        return with_capacity(partial(request.task, session, *request.args), session.forget)
    except VerifierError as error:
        return error
    except MemoryError:
        os._exit(OUT_OF_MEMORY)
    except (TooLarge, RecursionError):
        return Undecided("the formulas grow too large for exact algebra")
    except NoValue:
        session.forget()
        return Undecided("a formula has no real value, as log(0) has none")
    except Exception as error:
        session.forget()
        return Undecided(f"internal error, please report it: {error!r}")
    finally:
        if sys.platform != "win32":
            signal.alarm(0)


def serve() -> None:
    gc.freeze()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent decides what Ctrl-C ends.
    sys.setrecursionlimit(RECURSION_LIMIT)
    sys.set_int_max_str_digits(0)
    answers = os.fdopen(os.dup(1), "wb")
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    inbox: SimpleQueue[Request] = SimpleQueue()
    threading.Thread(target=_listen, args=(os.fdopen(os.dup(0), "rb"), inbox), daemon=True).start()
    answers.write(READY)
    session = None
    while True:
        answers.flush()
        request = inbox.get()
        if request.case is not None:
            session = Session(request.case, request.settings)
        assert session
        pickle.dump(_answer(session, request), answers)
