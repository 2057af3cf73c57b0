"""The base of every command, and the groups of options that several have.

A command is its own namespace for argparse. Each option is an annotated attribute, so that the
type check catches a misspelt one.
"""

from __future__ import annotations

import os
import re
import sys
from abc import ABC, abstractmethod
from argparse import ArgumentParser
from collections.abc import Iterable
from typing import TYPE_CHECKING, ClassVar, cast

import verifier
from verifier.cli.output import complain
from verifier.cli.whole_files import can_write, write_new, write_whole

if TYPE_CHECKING:
    from verifier.api.options import Options
    from verifier.model.case import Case
    from verifier.model.settings import Settings


class Command(ABC):
    name: ClassVar[str]
    summary: ClassVar[str]
    json = False
    owns_process = False
    """Whether it runs as a program, and is not called from Python."""

    @classmethod  # noqa: B027
    def add_arguments(cls, parser: ArgumentParser) -> None:
        """Each class adds its own, after those of the classes that it is built on."""

    @abstractmethod
    def run(self) -> int:
        """Returns the exit status."""


class WithJson(Command):
    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        parser.add_argument(
            "--json", action="store_true", help="print one JSON object and nothing else"
        )


class Computing(Command):
    time_limit: ClassVar[str] = "time limit for each claim (default 60)"
    memory_limit: ClassVar[str] = "memory limit for each claim (default 2048)"
    set: list[str]
    seed: int | None
    digits: int | None
    timeout: float | None
    memory: int | None
    patch: int | None = None

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        add = parser.add_argument
        purpose = "fix a parameter, as in nu=1/2"
        add("--set", action="append", default=[], metavar="NAME=VALUE", help=purpose)
        purpose = "the same seed gives the same witnesses (default 0)"
        add("--seed", type=int, metavar="N", help=purpose)
        add("--digits", type=int, metavar="D", help="precision of numeric evidence (default 50)")
        add("--timeout", type=float, metavar="SECONDS", help=cls.time_limit)
        add("--memory", type=int, metavar="MB", help=cls.memory_limit)

    @property
    def options(self) -> Options:
        from verifier.api.options import Options

        given = {name: getattr(self, name) for name in Options.__annotations__}
        return cast(Options, {name: value for name, value in given.items() if value is not None})

    @property
    def fixed(self) -> dict[str, str]:
        fixed = {}
        for item in self.set:
            name, equals, value = (part.strip() for part in item.partition("="))
            if not (name and equals and value) or name in fixed:
                raise verifier.InputError(f"--set {item}: give each parameter once, as NAME=VALUE")
            if re.search(r"[,;\s]\w+\s*=", value):
                each = " ".join(f"--set {own}" for own in re.split(r"[,;\s]+(?=\w+\s*=)", item))
                raise verifier.InputError(f"--set {item}: give one parameter at a time: {each}")
            fixed[name] = value
        return fixed


class OnPatches(Computing):
    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = "points along each index on which mpmath evaluates a solution (default 4)"
        parser.add_argument("--patch", type=int, metavar="N", help=purpose)


class OneCase(Computing):
    case: str

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        parser.add_argument("case", metavar="CASE", help="a case file or a catalogue id")
        super().add_arguments(parser)

    def load(self) -> verifier.Scheme:
        return verifier.load(self.case, fixed=self.fixed)

    def load_case(self) -> tuple[Case, Settings]:
        """For a command that prints more than the public results hold."""
        from verifier.api.options import settings_of
        from verifier.api.scheme_parts import case_of

        return case_of(self.load()), settings_of(self.options)


class Writing(Command):
    default_output: ClassVar[str] = "standard output"
    output: str | None
    force: bool

    @classmethod
    def add_arguments(cls, parser: ArgumentParser) -> None:
        super().add_arguments(parser)
        purpose = f"where to write; by default {cls.default_output}"
        parser.add_argument("-o", "--output", metavar="FILE", help=purpose)
        parser.add_argument("--force", action="store_true", help="overwrite the file if it exists")

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.output or "")[1].lower().removeprefix(".")

    def require_writable(self) -> None:
        """Before the work is done, and not after."""
        if self.output and os.path.isdir(self.output):
            raise verifier.InputError(f"{self.output}: this is a folder; name a file in it")
        if self.output and os.path.lexists(self.output) and not self.force:
            raise verifier.InputError(f"{self.output}: the file exists; --force overwrites it")
        if self.output and not os.path.isdir(os.path.dirname(self.output) or "."):
            raise verifier.InputError(f"{self.output}: cannot be written: there is no such folder")
        if self.output and not can_write(self.output):
            raise verifier.InputError(f"{self.output}: cannot be written: Permission denied")

    def write(self, content: str | bytes | Iterable[bytes]) -> None:
        content = content.encode() if isinstance(content, str) else content
        data = [content] if isinstance(content, bytes) else content
        if not self.output:
            sys.stdout.flush()
            sys.stdout.buffer.writelines(data)
            return
        self.require_writable()
        try:
            if self.force:
                write_whole(self.output, data)
            else:  # A file that has appeared since the check is not replaced.
                write_new(self.output, data)
        except OSError as error:
            raise verifier.InputError(
                f"{self.output}: cannot be written: {error.strerror}"
            ) from None
        complain(f"wrote {self.output}")
