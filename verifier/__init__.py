"""Prove or refute the symmetries, exact solutions and continuous limits of difference schemes.

>>> import verifier
>>> verifier.load("kdv/explicit").check("generator/V3")["generator/V3"].verdict
'proved'
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verifier.api.batches import Batch as Batch
    from verifier.api.batches import Watcher as Watcher
    from verifier.api.batches import assert_holds as assert_holds
    from verifier.api.batches import check as check
    from verifier.api.batches import fuzz as fuzz
    from verifier.api.catalogue import CatalogueEntry as CatalogueEntry
    from verifier.api.catalogue import catalogue as catalogue
    from verifier.api.catalogue import starter as starter
    from verifier.api.noether import NoetherLaws as NoetherLaws
    from verifier.api.pictures import Picture as Picture
    from verifier.api.runs import Run as Run
    from verifier.api.scheme_checks import ModifiedEquation as ModifiedEquation
    from verifier.api.scheme_evolution import ConservationLaws as ConservationLaws
    from verifier.api.scheme_evolution import StabilityRange as StabilityRange
    from verifier.api.scheme_parts import Generator as Generator
    from verifier.api.scheme_parts import Solution as Solution
    from verifier.api.scheme_parts import Transformation as Transformation
    from verifier.api.scheme_symmetries import Algebra as Algebra
    from verifier.api.scheme_symmetries import Invariants as Invariants
    from verifier.api.scheme_symmetries import Orbit as Orbit
    from verifier.api.scheme_symmetries import Symmetries as Symmetries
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
    "api.batches": ("assert_holds", "Batch", "Watcher", "check", "fuzz"),
    "api.catalogue": ("CatalogueEntry", "catalogue", "starter"),
    "api.noether": ("NoetherLaws",),
    "api.pictures": ("Picture",),
    "api.runs": ("Run",),
    "api.scheme_checks": ("ModifiedEquation",),
    "api.scheme_evolution": ("ConservationLaws", "StabilityRange"),
    "api.scheme_parts": ("Generator", "Solution", "Transformation"),
    "api.scheme_symmetries": ("Algebra", "Invariants", "Orbit", "Symmetries"),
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
