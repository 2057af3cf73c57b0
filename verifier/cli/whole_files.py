"""Writing a file so that a failure leaves the old one as it was."""

import os
from collections.abc import Iterable
from pathlib import Path


def _is_special(name: str) -> bool:
    return os.path.exists(name) and not os.path.isfile(name)


def can_write(name: str) -> bool:
    place = name if _is_special(name) else os.path.dirname(os.path.realpath(name))
    return os.access(place, os.W_OK)


def write_new(name: str, data: Iterable[bytes]) -> None:
    """A failure leaves no part of the file. Raises FileExistsError."""
    file = open(name, "xb")  # noqa: SIM115
    try:
        with file:
            file.writelines(data)
    except BaseException:
        os.unlink(name)
        raise


def write_whole(name: str, data: Iterable[bytes]) -> None:
    """Write beside the file, and rename. A device or a pipe is written to directly."""
    if _is_special(name):
        with open(name, "wb") as file:
            file.writelines(data)
        return
    path = Path(os.path.realpath(name))  # A link goes on pointing to it.
    beside = path.with_name(f".verifier-{os.urandom(8).hex()}")
    try:
        with beside.open("xb") as file:
            file.writelines(data)
        if path.exists():
            beside.chmod(path.stat().st_mode)
        beside.replace(path)
    finally:
        beside.unlink(missing_ok=True)
