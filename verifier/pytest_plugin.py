"""Each claim of a case file is one test. Nothing heavy is imported until a case file is met."""

from __future__ import annotations

from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from verifier.model.case import Case
    from verifier.model.settings import Settings

_OPTIONS = {
    "seed": (int, "seed for sample points and witnesses"),
    "digits": (int, "precision of numeric evidence"),
    "timeout": (float, "time limit for each claim, in seconds"),
    "fuzz": (int, "also fuzz each case, with this many examples for each claim"),
}


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("verifier", "difference schemes")
    parser.addini("verifier_cases", "folders whose TOML files are case files", type="paths")
    for name, (kind, purpose) in _OPTIONS.items():
        group.addoption(f"--verifier-{name}", type=kind, metavar="N", help=purpose)


def pytest_configure(config: pytest.Config) -> None:
    """The listed folders are collected whenever `testpaths` would be."""
    folders: list[Path] = config.getini("verifier_cases")
    for folder in folders:
        if not folder.exists():
            raise pytest.UsageError(f"verifier_cases: there is no folder {folder}")
    start = config.invocation_params.dir
    if config.args_source is not config.ArgsSource.ARGS and start == config.rootpath:
        searched = [(start / path).resolve() for path in config.args]
        config.args += [str(f) for f in folders if not _is_reached(f.resolve(), searched, config)]


def _is_reached(folder: Path, searched: list[Path], config: pytest.Config) -> bool:
    skipped = config.getini("norecursedirs")
    ways = (folder.relative_to(path).parts for path in searched if folder.is_relative_to(path))
    return any(not any(fnmatch(part, s) for part in way for s in skipped) for way in ways)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    reports = terminalreporter.stats.get("passed", [])
    notes = (note for r in reports for key, note in r.user_properties if key == "verifier_note")
    for note in dict.fromkeys(notes):
        terminalreporter.write_line(note, yellow=True)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> CaseFile | None:
    name = file_path.name.lower()
    if not name.endswith(".toml") or name == "pyproject.toml":
        return None
    folders = [folder.resolve() for folder in parent.config.getini("verifier_cases")]
    listed = next((f for f in folders if file_path.resolve().is_relative_to(f)), None)
    named = parent.session.isinitpath(file_path)
    if not (named or listed or name.endswith(".scheme.toml")):
        return None
    found = CaseFile.from_parent(parent, path=file_path)
    found.folder, found.named = listed or file_path.parent, named
    return found


def _settings(config: pytest.Config) -> Settings:
    from verifier.model.settings import Settings

    given = {name: config.getoption(f"verifier_{name}") for name in _OPTIONS}
    given["examples"] = given.pop("fuzz")
    return Settings(**{name: value for name, value in given.items() if value is not None})


class CaseFile(pytest.File):
    folder: Path
    named: bool

    def collect(self) -> Iterator[Claim]:
        from verifier.claims.fuzz import FUZZ
        from verifier.errors import InputError
        from verifier.loading.targets import case_files, read_case

        try:
            settings = _settings(self.config)
            meant = self.named or self.path.name.lower().endswith(".scheme.toml")
            case = read_case(self.path, {}, meant, case_files(self.folder))
            if case and not case.claims and meant:
                raise InputError(f"{self.path}: nothing to check: it makes no claim")
        except InputError as error:
            raise self.CollectError(str(error)) from None
        fuzz = self.config.getoption("verifier_fuzz")
        for claim in (*case.claims, *(FUZZ.ids(case) if fuzz else ())) if case else ():
            yield Claim.from_parent(self, name=str(claim), case=case, settings=settings)


class Claim(pytest.Item):
    def __init__(self, *, case: Case, settings: Settings, **node: Any):
        super().__init__(**node)
        self.case, self.settings = case, settings

    def runtest(self) -> None:
        from verifier.api.batches import failure_text
        from verifier.model.ids import ClaimId
        from verifier.model.results import note_of
        from verifier.printable import printable
        from verifier.workers.checks import check_one

        result = check_one(self.case, ClaimId(self.name), self.settings)
        self.user_properties.append(("verdict", result.verdict))
        if note := note_of(result):
            self.user_properties.append(("verifier_note", printable(f"{self.path.name}: {note}")))
        if not result.ok:
            pytest.fail(failure_text(result), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}: {self.name}"
