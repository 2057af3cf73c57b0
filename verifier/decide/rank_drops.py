"""Where ranks that are certified at one point may be lower on a whole open set.

Gaussian elimination, with pivots that are not zero at the point, gives the same ranks wherever no
pivot vanishes. By the identity theorem an analytic pivot vanishes on no open set. That leaves the
other side of a kink, and the values of indices and parameters at which all its coefficients vanish.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from verifier.decide.generic_rank import RANK_BITS, Ranks
from verifier.errors import NoValue, TooLarge
from verifier.exact.branches import Branch
from verifier.exact.field import Field
from verifier.exact.linear_algebra import Place, Row, pivots, sparse, split_by_monomials
from verifier.exact.quotients import Polynomial, Quotient
from verifier.exact.ring import Kind
from verifier.expressions.linear import Rows
from verifier.expressions.substitution import in_case_language
from verifier.expressions.tree import Expr, Index, Parameter, Variable, leaves_of
from verifier.numeric.balls import is_nonzero
from verifier.numeric.points import Point

_MULTIVALUED = (Kind.ROOT, Kind.LOG, Kind.ATAN)


@dataclass
class RankDrops:
    kinks: list[Expr] = field(default_factory=list)
    """The ranks may differ between the two signs of each."""
    zeros: list[Expr] = field(default_factory=list)
    """Expressions in indices and parameters. The ranks may drop where one vanishes."""
    exhaustive: bool = True
    """Whether the ranks are shown to drop on no other open set."""


def has_variables(expr: Expr) -> bool:
    return any(isinstance(leaf, Variable) for leaf in in_case_language(expr).leaves)


def find_rank_drops(ranks: Ranks, matrices: Sequence[Rows]) -> RankDrops:
    drops, branch = RankDrops(), ranks.branch.fresh()
    own = branch.field
    try:
        for rows in matrices:
            values = [sparse(enumerate(map(branch.remainder, row))) for row in rows]
            entries = (value for row in values for value in row.values())
            slots = _slots(own, (part for value in entries for part in (value.top, value.bottom)))
            used = leaves_of(entry for row in rows for entry in row)
            if any(isinstance(z, (Index, Parameter)) for z in used) or not _is_analytic(own, slots):
                chosen = list(_pivots_at(ranks.point, branch, values))
                drops.exhaustive &= len(chosen) == ranks.at_least(rows)
                # What is left is zero at the point, but perhaps not beyond a kink.
                left = [row[j] for row in values for j in sorted(row)]
                for value in chosen + left:
                    for factor in _may_vanish(own, value.top):
                        _note(drops, own, factor)
    except (NoValue, TooLarge):
        drops.exhaustive = False
    return drops


def _pivots_at(point: Point, branch: Branch, rows: list[Row]) -> Iterator[Quotient]:
    """Eliminates in place, with the shortest entries that are certainly not zero at the point."""
    at, write = point.at(RANK_BITS), branch.field.write

    def choose(places: list[Place]) -> Place | None:
        places.sort(key=lambda place: len(rows[place[0]][place[1]].top))
        return next(((i, j) for i, j in places if is_nonzero(at(write.expanded(rows[i][j])))), None)

    return pivots(rows, branch.reduced, choose)


def _may_vanish(own: Field, polynomial: Polynomial) -> list[Polynomial]:
    return [f for f, _ in own.ring.factor(polynomial)[1] if not own.signs.factor_is_nonzero(f)]


def _slots(own: Field, polynomials: Iterable[Polynomial]) -> list[int]:
    """The generators of the ring that occur, inside atoms too."""
    found: set[int] = set()
    for polynomial in polynomials:
        for slot in own.ring.degrees(polynomial).keys() - found:
            found |= {slot, *_inner_slots(own, slot)}
    return sorted(found)


def _inner_slots(own: Field, slot: int) -> list[int]:
    return _slots(
        own, (part for arg in own.ring.atoms[slot].args for part in (arg.top, arg.bottom))
    )


def _is_analytic(own: Field, slots: Iterable[int]) -> bool:
    """Whether no kink shows or can hide, as one does in sqrt(u - 2*sqrt(u - 1)), atan(tan(u))."""
    atoms = own.ring.atoms
    for slot in slots:
        atom = atoms[slot]
        if atom.is_kink or (atom.kind is Kind.ATAN and not atom.args[0].bottom.is_constant()):
            return False
        if atom.kind in _MULTIVALUED and any(
            atoms[inner].inside and atoms[inner].kind not in (Kind.EXP, Kind.LOG)
            for inner in _inner_slots(own, slot)
        ):
            return False
    return True


def _note(drops: RankDrops, own: Field, factor: Polynomial) -> None:
    ring, slots = own.ring, _slots(own, [factor])
    signs = [own.write.expanded(ring.atoms[s].args[0]) for s in slots if ring.atoms[s].is_kink]
    parities = [own.write.atom(s) for s in slots if ring.atoms[s].kind is Kind.PARITY]
    if signs or parities:
        drops.kinks += map(in_case_language, signs)
        drops.zeros += [in_case_language(p) + k for p in parities[:1] for k in (-1, 1)]
        return
    varying = [leaf for leaf in own.slots if has_variables(leaf)]
    moving = {own.slots[leaf] for leaf in varying}
    # Atoms such as exp(a*u) and u^n may become dependent at values that no coefficient shows.
    mixed = any(
        ring.atoms[s].inside & moving and ring.atoms[s].inside - moving
        for s in ring.degrees(factor)
    )
    drops.exhaustive &= _is_analytic(own, slots) and not mixed
    coefficients = (row[0].top for row in split_by_monomials(own, [ring.whole(factor)], varying))
    fewest = min((_may_vanish(own, c) for c in coefficients), key=len, default=[])
    drops.zeros += [in_case_language(own.write.polynomial(zero)) for zero in fewest]
