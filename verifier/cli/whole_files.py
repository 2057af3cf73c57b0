"""Writing a file so that a failure leaves the old one as it was."""

import os
import shutil
from pathlib import Path
from secrets import token_hex


def write_whole(name: str, data: bytes) -> None:
    """Write beside the file, and rename. A device or a pipe is written to directly."""
    if os.path.exists(name) and not os.path.isfile(name):
        Path(name).write_bytes(data)
        return
    path = Path(os.path.realpath(name))  # A link goes on pointing to it.
    beside = path.with_name(f".verifier-{token_hex(8)}")
    try:
        with beside.open("xb") as file:
            file.write(data)
        if path.exists():
            shutil.copymode(path, beside)
        beside.replace(path)
    finally:
        beside.unlink(missing_ok=True)
