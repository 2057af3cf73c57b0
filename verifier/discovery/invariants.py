"""A complete set of elementary invariants by moving frames, and the invariant manifolds.

Let Z be the matrix of the prolonged generators on the manifold M. Normalising rank Z coordinates
gives a cross-section to the orbits. The other dim M - rank Z coordinates of a point's projection
onto it are constant on orbits and independent. They are shortened, and then proved as a claim.

The group keeps the rank of Z, and so the set where its largest minors all vanish: this is the
method of the Lie determinant. The factors of the gcd of a few such minors are the candidates for
invariant manifolds, and each is proved on its own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, product
from random import Random

from verifier.claims.algebra import ALGEBRA
from verifier.claims.generator import GENERATOR
from verifier.claims.invariant import check_on_points
from verifier.decide.session import Session
from verifier.decide.variety import NO_SOLUTION
from verifier.discovery.dilations import contracted, with_dilations_apart
from verifier.discovery.findings import FoundInvariants
from verifier.discovery.moving_frame import Frame, require_whole_points
from verifier.discovery.node_equations import NodeEquations, invariant_ones
from verifier.discovery.short_formulas import Shortener, in_coordinates, step_names
from verifier.errors import InputError, NoValue, TooLarge, Undecided
from verifier.exact.field import Field
from verifier.exact.linear_algebra import Matrix, determinant, row_reduce
from verifier.expressions.conditions import NONZERO, Condition, domain, linear_form
from verifier.expressions.printing import text
from verifier.expressions.space import Space
from verifier.expressions.substitution import abbreviated
from verifier.expressions.tree import ZERO, Expr, Shift, Variable
from verifier.lattice.reading import assumed_window, lattice_of
from verifier.model.case import Case, Equation, InvariantSet
from verifier.model.findings import InvariantCount
from verifier.model.results import PROVED, REFUTED, finding
from verifier.model.window import Window, stencil
from verifier.symmetry.criterion import annihilated, manifold
from verifier.symmetry.flows import Speeds
from verifier.symmetry.invariant_count import require_point_action
from verifier.symmetry.prolongation import coefficient_at

_MINORS = 3


def invariant_manifolds(session: Session, points: Sequence[Shift]) -> list[Expr]:
    """Proved invariant equations that the assumptions allow. Shifts of one are listed once."""
    case, found, seen = session.case, [], set()
    window = Window.around(points, case.space.indices)
    for equation in _candidates(case, points):
        if equation in seen:
            continue
        field = Field()
        seen |= {
            field.write.expanded(field.value(sign * copy))
            for copy in window.copies(equation)
            for sign in (1, -1)
        }
        own = session.window_around([equation])
        premises = manifold(case, [equation], own)
        if annihilated(session, premises, "", equation, own).verdict == PROVED:
            found.append(equation)
    return found


def _candidates(case: Case, points: Sequence[Shift]) -> Iterator[Expr]:
    for names, part in product(_closed_sets(case), _parts(points)):
        columns = [case.space.at(name, p) for name in names for p in part]
        if len(columns) <= len(case.generators) + 1:
            factors = _common_factors(case, columns)
            yield from (e for e in factors if part is points or len(stencil([e])) == len(part))


def _closed_sets(case: Case) -> Iterator[tuple[str, ...]]:
    """Sets of variables whose coefficients depend on no others."""
    space = case.space
    for size in range(1, len(space.variables) + 1):
        for names in combinations(space.variables, size):
            speeds = (g[name] for g in case.generators.values() for name in names if name in g)
            if all(
                z.name in names for speed in speeds for z in speed.leaves if isinstance(z, Variable)
            ):
                yield names


def _parts(points: Sequence[Shift]) -> Iterator[Sequence[Shift]]:
    """The point nearest the base, runs of two and three through it, and the whole stencil."""
    base = min(points, key=lambda point: sum(map(abs, point)))
    yield [base]
    for run in ((0, 1), (-1, 0), (-1, 0, 1), (0, 1, 2)):
        for axis in range(len(base)):
            part = [
                Shift(tuple(k + step * (i == axis) for i, k in enumerate(base))) for step in run
            ]
            if all(point in points for point in part):
                yield part
    yield points


def _common_factors(case: Case, columns: Sequence[Expr]) -> list[Expr]:
    """The factors that some of the largest minors have in common."""
    rows = [[coefficient_at(g, z) for z in columns] for g in case.generators_with_flow.values()]
    field, random = Field(domain(entry for row in rows for entry in row)), Random(0)
    try:
        matrix = [list(map(field.value, row)) for row in rows]
        common = field.ring.zero.top
        for _ in range(_MINORS):
            square = _independent_columns(
                field, _independent_columns(field, matrix, random), random
            )
            common = common.gcd(determinant(field, square).top)
    except (NoValue, TooLarge):
        return []
    factors = [] if common.is_zero() else field.ring.factor(common)[1]
    equations = (
        field.write.polynomial(f) for f, _ in factors if not field.signs.factor_is_nonzero(f)
    )
    return [e for e in equations if any(isinstance(z, Variable) for z in e.leaves)]


def _independent_columns(field: Field, matrix: Matrix, random: Random) -> Matrix:
    """A random largest set of independent columns, as the rows of a new matrix."""
    columns = [list(column) for column in zip(*matrix, strict=True)]
    random.shuffle(columns)
    return [columns[j] for j in row_reduce(list(zip(*columns, strict=True)), field.ring.normal)]


def find_invariants(
    session: Session, points: Sequence[Shift], on: Sequence[Expr] | None
) -> FoundInvariants:
    require_whole_points(session.case)
    require_point_action(session.case)
    if session.variety(manifold(session.case, (), assumed_window(session.case))).root is None:
        raise Undecided(NO_SOLUTION)
    left_out = _strays(session)
    kept = {name: field for name, field in session.case.generators.items() if name not in left_out}
    session = Session(replace(session.case, generators=kept), session.settings)
    case, space = session.case, session.case.space
    stated = list(case.invariants.functions.values())
    is_default = on is None and not stated
    if on is None:
        on = case.invariants.on if stated else NodeEquations.of(case).invariant_part().residuals
    valued = list(lattice_of(case).equations.values())
    used = stated or valued or list(case.residuals.values())
    if not case.generators or not (points or used):
        cure = (
            "name a stencil, as in --stencil 0..1,-1..1" if case.generators else "add [generators]"
        )
        raise InputError(f"{case.name}: nothing says which invariants are wanted; {cure}")
    points = sorted(
        points or (session.window_around([*used, *on]).points() if stated else stencil(used)),
        key=lambda p: (sum(map(abs, p)), p[::-1] < space.origin, p),
    )
    coordinates = [
        space.at(name, p)
        for names in (space.independent, space.dependent)
        for p in points
        for name in names
    ]
    on = _on_stencil(case, on, points, coordinates) if is_default else on
    window = Window.around([*points, *stencil(on)], space.indices)
    premises = manifold(case, on, window)
    for equation in on:
        result = annihilated(session, premises, f"{equation} = 0", equation, window)
        if not result.holds:
            raise Undecided(f"the manifold is not shown to be invariant: {result.reason}")
    frame = _whole_frame(session, Frame.start(case, on, window, coordinates), points)
    found = Shortener(case, premises, points).shortened(list(frame.left.values()))
    functions = {f"J{k}": in_coordinates(function) for k, function in enumerate(found, 1)}
    proof = Session(replace(case, invariants=InvariantSet(functions, tuple(on))), session.settings)
    result = check_on_points(proof, points)
    count = finding(result, InvariantCount)
    if result.verdict != PROVED or count is None:
        _require_closure(session)
        raise Undecided(
            f"the invariants that were found could not be proved: {result.reason or result.verdict}"
        )
    names = step_names(case, window)
    return FoundInvariants(
        dimension=count.dimension,
        rank=count.rank,
        invariants=list(map(text, functions.values())),
        abbreviated=[
            min(abbreviated(short, names), text(full, names), key=len)
            for short, full in zip(found, functions.values(), strict=True)
        ],
        left_out=left_out,
        stencil=[list(point) for point in sorted(points)],
        on=[f"{equation} = 0" for equation in on],
        manifolds=[f"{equation} = 0" for equation in invariant_manifolds(session, points)],
        shows_stencil=set(stencil([*functions.values(), *on])) == set(points),
    )


def _on_stencil(
    case: Case, on: Sequence[Expr], points: Sequence[Shift], coordinates: Sequence[Expr]
) -> Sequence[Expr]:
    """The lattice equations that fit on the points, unless the others tie these further."""
    window, own = Window.around([*points, *stencil(on)], case.space.indices), set(points)
    try:
        tied = len(Frame.start(case, on, window, coordinates).section)
    except Undecided:  # Only the linear ones can then be solved on the stencil.
        on, tied = list(filter(linear_form, on)), None
    if tied is not None and own.issuperset(stencil(on)):
        return on
    fitting = {
        str(k): Equation(inside[0], ZERO)
        for k, e in enumerate(on)
        if (inside := [c for c in (e, *window.copies(e)) if own.issuperset(stencil([c]))])
    }
    window_of_points = Window.around(points, case.space.indices)
    fewer = [e.residual for e in invariant_ones(case, fitting, window_of_points).values()]
    if tied is None:
        return fewer
    is_same = len(Frame.start(case, fewer, window_of_points, coordinates).section) == tied
    return fewer if is_same else on


def _strays(session: Session) -> list[str]:
    """Generators that are expected to fail and spoil the algebra are controls, not part of it."""
    case = session.case
    lost = [name for name in case.generators if GENERATOR.id(name) in case.expected_false]
    return lost if lost and ALGEBRA.decide(session).verdict == REFUTED else []


def _whole_frame(session: Session, frame: Frame, points: Sequence[Shift]) -> Frame:
    """The first point goes to the origin, and the dilations about it become plain scalings."""
    space = session.case.space
    for name in space.independent:
        first = space.at(name, points[0])
        surely = (frame.normalised(first - k, lambda mover: mover.never_rests) for k in (0, 1, -1))
        frame = next(filter(None, surely), None) or frame.normalised(first) or frame
    if points[0] == space.origin:
        apart = with_dilations_apart(space, frame, [])
        for k in range(apart.dilations):
            if not _is_linear(apart.fields[k]):
                frame = apart = (contracted(space, apart, apart.fields[k], {}) or [apart])[0]
    while frame.fields and (further := _next_frame(frame, space)):
        frame = further
    if not frame.fields:
        return frame
    _require_closure(session)
    raise Undecided(
        "no moving frame was found: setting coordinates and their differences to constants leaves "
        f"{len(frame.fields)} of the fields, whose flows or flow times have no closed form here"
    )


def _require_closure(session: Session) -> None:
    closure = ALGEBRA.decide(session)
    if closure.verdict == REFUTED:
        raise Undecided(f"the generators do not close: {closure.reason}")


def _is_linear(speeds: Speeds) -> bool:
    return all(linear_form(speed) is not None for speed in speeds.values())


def _next_frame(frame: Frame, space: Space) -> Frame | None:
    return next(filter(None, map(frame.normalised, _quantities(frame, space))), None)


def _quantities(frame: Frame, space: Space) -> Iterator[Expr]:
    """The lattice is normalised before the values, and to 0 if it can be. Differences come last."""
    field = Field(frame.conditions)
    for names in (space.independent, space.dependent):
        for values in ((0,), (1, -1), (2, -2)):
            own = [z for name in names for z in frame.left if _is_named(z, name)]
            # To scale a coordinate of either sign to 1 may take a root, which is real on one side.
            own.sort(key=lambda z: values != (0,) and not field.implies(Condition(z, NONZERO)))
            yield from (z - value for z in own for value in values)
    for name in space.variables:
        yield from (
            a - b for a, b in combinations((z for z in frame.left if _is_named(z, name)), 2)
        )


def _is_named(leaf: Expr, name: str) -> bool:
    return isinstance(leaf, Variable) and leaf.name == name
