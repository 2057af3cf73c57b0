"""What to tell someone whose command or option does not exist, or has the wrong kind of value."""

import re
from argparse import ArgumentParser
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NoReturn

_OTHER_COMMANDS = {
    "check": "verify prove test validate",
    "run": "solve simulate march integrate convergence",
    "limit": "order consistency truncation accuracy taylor",
    "stability": "cfl stable amplification neumann von-neumann",
    "conserved": "conservation",
    "new": "init create template",
    "list": "ls examples catalog",
    "show": "cat print view",
    "--help": "help",
    "--version": "version",
}
_OTHER_OPTIONS = {
    "--intervals N, which with --range gives the step in space": (
        "dx dy h n nx ny points cells nodes grid resolution"
    ),
    "--steps M, which with --range gives the step in time": "dt tau nt m nsteps timesteps cfl",
    "--range t=0..1": "t tmax tend tfinal t-end t-max t-final time final-time until",
    "--range x=0..1": "x l domain xmin xmax xrange length interval",
    "--initial FORMULA": "ic u0 init initial-condition",
    "--ends FORMULA": "bc boundary dirichlet left right",
    "--exact FORMULA": "analytic reference",
    "--refine K": "convergence levels order",
    "--set NAME=VALUE": "param params parameter p define d",
    "--output FILE": "out save file plot csv html pdf png latex format",
    "--only PATTERN": "claim claims filter select k generator",
    "--force": "overwrite f",
    "--jobs N": "threads workers cores parallel j",
    "--timeout SECONDS": "time time-limit",
    "--digits D": "precision",
}
_UNITS = {"--timeout": "seconds, as in 60", "--memory": "megabytes, as in 2048"}


class CommandParser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if found := re.match(r"argument (\S+): invalid (int|float) value", message):
            kind = _UNITS.get(found[1], "a whole number in digits, as in 4")
            message += f"; give {kind}"
            message += "; --refine 3 halves the steps twice" * (found[1] == "--intervals")
        elif found := re.match(r"argument (\S+): expected one argument", message):
            message += f"; a value that begins with - is written {found[1].split('/')[-1]}=VALUE"
        elif message.endswith("required: CASE"):
            message += "; name a file, or an id that `verifier list` shows"
        super().error(message)


def unknown_command(words: Sequence[str], commands: Sequence[str]) -> str:
    word = words[0]
    if later := [own for own in words if own in commands]:
        rest = (own for own in words if own != later[0])
        return f"the command comes first: verifier {later[0]} {' '.join(rest)}"
    meant = [name for name, others in _OTHER_COMMANDS.items() if word.lower() in others.split()]
    if "." in word or "/" in word:
        return f"the command is missing, as in: verifier check {' '.join(words)}"
    close = meant or get_close_matches(word.lower().lstrip("-"), commands, 1)
    cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(commands)}"
    return f"there is no command {word!r}; {cure}"


def _options(parser: ArgumentParser) -> list[str]:
    return re.findall(r"(?m)^  (?:-\w(?: \S+)?, )?(--[\w-]+)", parser.format_help())


def unknown_arguments(
    extra: Sequence[str], command: str, parsers: Mapping[str, ArgumentParser]
) -> str:
    cause = f"unrecognized arguments: {' '.join(extra)}"
    flag = next((own.partition("=")[0] for own in extra if re.match("--?[A-Za-z]", own)), "")
    if not flag:
        if "=" in extra[0]:
            return f"{cause}; each value follows its own option, as in --set {extra[0]}"
        return f"{cause}; `{command}` takes one case, and a formula with spaces goes in quotes"
    word, own = flag.lstrip("-").lower().replace("_", "-"), _options(parsers[command])
    meant = [usage for usage, others in _OTHER_OPTIONS.items() if word in others.split()]
    if f"--{word}" in own:
        return f"{cause}; did you mean --{word}?"
    if usable := [usage for usage in meant if usage.split()[0] in own]:
        return f"{cause}; write {usable[0]}"
    if word in parsers:
        return f"{cause}; that is a command of its own: verifier {word} CASE"
    for usage in (f"--{word}", *meant):
        if others := [name for name, z in parsers.items() if usage.split()[0] in _options(z)]:
            others = ["report"] if "report" in others and command == "check" else others
            if usage.startswith(("--intervals N,", "--steps M,")):
                return f"{cause}; `{command}` takes no size of a step; `verifier run` takes {usage}"
            return f"{cause}; {usage.split(',')[0]} is an option of: {', '.join(others)}"
    longer = [option for option in own if len(word) > 2 and option.startswith(f"--{word}")]
    if close := longer or get_close_matches(f"--{word}", own, 1, 0.75):
        return f"{cause}; did you mean {close[0]}?"
    cure = f"a parameter is given as --set {flag.lstrip('-')}=VALUE, and " * ("--set" in own)
    return f"{cause}; {cure}`verifier {command} --help` lists the options"
