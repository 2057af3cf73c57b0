"""The commands and their options. Nothing heavy is imported here, so that --help is instant."""

import re
from argparse import Action, ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

_EXITS = (
    "exit status: 0 as expected, 1 a verdict is not, 2 bad input or nothing to check, 3 undecided"
)


class _Version(Action):
    def __call__(self, parser: ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"verifier {version('symmetry-verifier')}")
        parser.exit()


def _computing(command: ArgumentParser, json: bool = True) -> None:
    add = command.add_argument
    if json:
        add("--json", action="store_true", help="print one JSON object and nothing else")
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="fix a parameter, as in nu=1/2",
    )
    add("--seed", type=int, metavar="N", help="the same seed gives the same witnesses (default 0)")
    add("--digits", type=int, metavar="D", help="precision of numeric evidence (default 50)")
    add("--timeout", type=float, metavar="SECONDS", help="time limit for each claim (default 60)")
    add("--memory", type=int, metavar="MB", help="memory limit for each claim (default 2048)")


def _many(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "targets",
        nargs="*",
        metavar="CASE",
        help="a file, folder or catalogue id; by default the catalogue",
    )
    add(
        "--only",
        action="append",
        default=[],
        metavar="GLOB",
        help="select claims, as in 'generator/*'",
    )
    add("--jobs", type=int, default=1, metavar="N", help="worker processes; 0 for one on each core")


def _writing(command: ArgumentParser, default: str) -> None:
    command.add_argument(
        "-o", "--output", metavar="FILE", help=f"where to write; by default {default}"
    )
    command.add_argument("--force", action="store_true", help="overwrite the file if it exists")


def _parser() -> tuple[ArgumentParser, dict[str, ArgumentParser]]:
    about = "Prove or refute the symmetries, exact solutions and limits of difference schemes."
    parser = ArgumentParser(prog="verifier", description=about, epilog=_EXITS, allow_abbrev=False)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, run: str, summary: str, one_case: bool = True) -> ArgumentParser:
        found = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXITS, allow_abbrev=False
        )
        found.set_defaults(run=run)
        if one_case:
            found.add_argument("case", metavar="CASE", help="a case file or a catalogue id")
        return found

    check = command("check", "checking:check", "decide the claims of case files", one_case=False)
    fuzz = command(
        "fuzz",
        "checking:fuzz",
        "push points and solutions through random group elements",
        one_case=False,
    )
    report = command(
        "report",
        "publishing:report",
        "write the verdicts as HTML, Markdown or LaTeX",
        one_case=False,
    )
    for each in (check, fuzz, report):
        _many(each)
        _computing(each, json=each is not report)
    for each in (check, fuzz):
        each.add_argument(
            "-v", "--verbose", action="store_true", help="show every case, witness and proof"
        )
    fuzz.add_argument(
        "--examples", type=int, metavar="N", help="words to try for each claim (default 100)"
    )
    fuzz.add_argument("--replay", metavar="EXAMPLE", help="try one example, as a failure prints it")
    report.add_argument(
        "--format",
        choices=("html", "markdown", "md", "latex", "tex"),
        help="by default from FILE, else html",
    )
    _writing(report, "standard output")

    listing = command("list", "browsing:list_cases", "list the catalogue", one_case=False)
    listing.add_argument(
        "folder", nargs="?", metavar="FOLDER", help="only this folder of the catalogue"
    )
    show = command(
        "show", "browsing:show", "print a case with all that it includes, and its claims"
    )
    for each in (listing, show):
        each.add_argument(
            "--json", action="store_true", help="print one JSON object and nothing else"
        )
    new = command("new", "browsing:new", "write a commented starter file", one_case=False)
    new.add_argument("file", nargs="?", metavar="FILE", help="the same as -o FILE")
    _writing(new, "standard output")

    orbit = command(
        "orbit", "exploring:orbit", "push a solution through group elements, and check it"
    )
    plot = command(
        "plot",
        "publishing:plot",
        "draw the stencil, and a solution before and after group elements",
    )
    for each in (orbit, plot):
        each.add_argument("solution", nargs=None if each is orbit else "?", metavar="SOLUTION")
        each.add_argument(
            "word", nargs="*", metavar="V=EPS", help="group elements, applied from left to right"
        )
        _computing(each, json=each is orbit)
    for each in (check, orbit):
        each.add_argument(
            "--patch",
            type=int,
            metavar="N",
            help="points along each index on which mpmath evaluates a solution (default 4)",
        )
    plot.add_argument("--points", metavar="RANGES", help="the indices to draw, as in 0..12,-8..8")
    _writing(plot, "a .png named after the case")

    limit = command(
        "limit", "exploring:limit", "print the continuous limit and the modified equation"
    )
    limit.add_argument(
        "--lattice",
        metavar="NAME",
        help="on this entry of [lattices], not on the most general lattice",
    )
    algebra = command(
        "algebra", "exploring:algebra", "print the flows and the commutators of the generators"
    )
    symmetries = command(
        "symmetries", "discovering:symmetries", "find the point symmetries of a scheme"
    )
    symmetries.add_argument(
        "--degree", type=int, default=3, metavar="D", help="of the coefficients (default 3)"
    )
    symmetries.add_argument(
        "--factor",
        action="append",
        default=[],
        metavar="FORMULA",
        help="an extra factor, as in 'exp(t)'",
    )
    invariants = command(
        "invariants",
        "discovering:invariants",
        "find a complete set of invariants of the generators",
    )
    invariants.add_argument(
        "--stencil",
        metavar="RANGES",
        help="as in 0..1,-1..1 or '[m,n] [m+1,n]'; by default the file's window",
    )
    invariants.add_argument(
        "--on",
        action="append",
        metavar="EQUATION",
        help="an invariant manifold; by default the file's `on`",
    )
    invariantize = command(
        "invariantize", "discovering:invariantize", "build an invariant scheme from a standard one"
    )
    _writing(invariantize, "standard output")
    for each in (limit, algebra, symmetries, invariants, invariantize):
        _computing(each)
    return parser, commands.choices


def parse(arguments: Sequence[str]) -> Namespace:
    """Options may stand between other arguments, and a range may start with a minus sign."""
    parser, commands = _parser()
    joined: list[str] = []
    for word in arguments:
        if (
            joined
            and joined[-1] in ("--stencil", "--points", "--factor", "--on")
            and re.match(r"-[^-]", word)
        ):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    if joined and joined[0] in commands:
        return commands[joined[0]].parse_intermixed_args(joined[1:])
    return parser.parse_args(joined)
