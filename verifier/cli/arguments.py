"""From the words of a command line to a command that is ready to run."""

import re
from argparse import Action, ArgumentParser
from collections.abc import Sequence
from typing import Any

from verifier.cli.algebra import DescribeAlgebra
from verifier.cli.check import Check
from verifier.cli.conserved import Conserved
from verifier.cli.fuzz import Fuzz
from verifier.cli.invariantize import Invariantize
from verifier.cli.invariants import FindInvariants
from verifier.cli.limit import Limit
from verifier.cli.listing import ListCatalogue
from verifier.cli.new import New
from verifier.cli.options import Command
from verifier.cli.orbit import PushSolution
from verifier.cli.plot import Plot
from verifier.cli.report import WriteReport
from verifier.cli.run import RunSchemes
from verifier.cli.show import Show
from verifier.cli.stability import Stability
from verifier.cli.symmetries import FindSymmetries

COMMANDS: tuple[type[Command], ...] = (
    Check, Fuzz, WriteReport, ListCatalogue, Show, New, PushSolution, Plot, Limit, Conserved,
    Stability, RunSchemes, DescribeAlgebra,
    FindSymmetries, FindInvariants, Invariantize,
)  # fmt: skip
_MAY_START_WITH_MINUS = (
    "--stencil",
    "--points",
    "--factor",
    "--on",
    "--exact",
    "--initial",
    "--ends",
    "--velocity",
)
_EXITS = (
    "exit status: 0 as expected, 1 a verdict is not, 2 bad input or nothing to check, 3 undecided"
)


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"verifier {version('symmetry-verifier')}")
        parser.exit()


def _parser() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    about = "Prove or refute the symmetries, solutions, limits and stability of difference schemes."
    parser = ArgumentParser(prog="verifier", description=about, epilog=_EXITS, allow_abbrev=False)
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


def parse(arguments: Sequence[str]) -> Command:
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
            return parsers[command.name].parse_intermixed_args(joined[1:], command())
    parser.parse_args(joined)  # It shows the help or the version, or says what is wrong.
    parser.error("the command comes first")
