"""Prove or refute the symmetries, exact solutions and continuous limits of difference schemes.

>>> import verifier
>>> verifier.load("kdv/explicit").check("generator/V3")["generator/V3"].verdict
'proved'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verifier.api.assertions import assert_holds as assert_holds
    from verifier.api.batches import Batch as Batch
    from verifier.api.batches import Watcher as Watcher
    from verifier.api.batches import check as check
    from verifier.api.batches import fuzz as fuzz
    from verifier.api.browsing import CatalogueEntry as CatalogueEntry
    from verifier.api.browsing import catalogue as catalogue
    from verifier.api.browsing import starter as starter
    from verifier.api.evolving import ConservationLaws as ConservationLaws
    from verifier.api.evolving import StabilityRange as StabilityRange
    from verifier.api.findings import Algebra as Algebra
    from verifier.api.findings import Invariants as Invariants
    from verifier.api.findings import ModifiedEquation as ModifiedEquation
    from verifier.api.findings import Orbit as Orbit
    from verifier.api.findings import Symmetries as Symmetries
    from verifier.api.groups import Generator as Generator
    from verifier.api.groups import Solution as Solution
    from verifier.api.groups import Transformation as Transformation
    from verifier.api.pictures import Picture as Picture
    from verifier.api.running import Run as Run
    from verifier.api.schemes import Scheme as Scheme
    from verifier.api.schemes import load as load
    from verifier.errors import InputError as InputError
    from verifier.errors import Undecided as Undecided
    from verifier.errors import VerifierError as VerifierError
    from verifier.model.results import Report as Report
    from verifier.model.results import Result as Result
    from verifier.model.results import Witness as Witness

# Loaded on first use, so that the pytest plugin and --help cost nothing.
_HOMES = {
    "api.assertions": ("assert_holds",),
    "api.batches": ("Batch", "Watcher", "check", "fuzz"),
    "api.browsing": ("CatalogueEntry", "catalogue", "starter"),
    "api.evolving": ("ConservationLaws", "StabilityRange"),
    "api.findings": ("Algebra", "Invariants", "ModifiedEquation", "Orbit", "Symmetries"),
    "api.groups": ("Generator", "Solution", "Transformation"),
    "api.pictures": ("Picture",),
    "api.running": ("Run",),
    "api.schemes": ("Scheme", "load"),
    "errors": ("InputError", "Undecided", "VerifierError"),
    "model.results": ("Report", "Result", "Witness"),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"verifier.{home}"), name)
        raise AttributeError(f"module 'verifier' has no attribute {name!r}")
