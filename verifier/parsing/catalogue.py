"""The cases that ship with the package, by id."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel has the cases inside the package; a checkout has them beside it.
ROOT = _PACKAGE / "cases" if (_PACKAGE / "cases").is_dir() else _PACKAGE.parent / "cases"
_FOLDER_BASE = "base"


def case_id(path: Path) -> str | None:
    """`heat/explicit` for that file, `heat` for the base file of that folder, else None."""
    if not path.resolve().is_relative_to(ROOT):
        return None
    name = path.resolve().relative_to(ROOT).with_suffix("").as_posix()
    return name.removesuffix(f"/{_FOLDER_BASE}")


def ids() -> list[str]:
    return sorted(case_id(path) or "" for path in ROOT.rglob("*.toml"))


def _inside(name: str) -> bool:
    return all(part.replace("-", "").replace("_", "").isalnum() for part in name.split("/"))


def find_file(name: str) -> Path | None:
    candidates = (ROOT / f"{name}.toml", ROOT / name / f"{_FOLDER_BASE}.toml")
    return next((p for p in candidates if len(name) < 200 and _inside(name) and p.is_file()), None)


def find_folder(name: str) -> Path | None:
    return ROOT / name if len(name) < 200 and _inside(name) and (ROOT / name).is_dir() else None
