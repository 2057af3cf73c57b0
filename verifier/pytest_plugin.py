"""Each claim of a case file is one test. Nothing heavy is imported until a case file is met."""

from __future__ import annotations

from collections.abc import Iterator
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
        from verifier.api.assertions import failure_text
        from verifier.model.ids import ClaimId
        from verifier.workers.checks import check_one

        result = check_one(self.case, ClaimId(self.name), self.settings)
        self.user_properties.append(("verdict", result.verdict))
        if not result.ok:
            pytest.fail(failure_text(result), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}: {self.name}"
