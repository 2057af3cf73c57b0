"""exp(eps V) in closed form. The variables are solved for in triangular order, block by block."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from math import factorial

from verifier.errors import Contradiction, NoValue, TooLarge, Undecided
from verifier.exact.budget import budgeted_cache
from verifier.exact.closed_forms import by_recurrence
from verifier.exact.field import Field
from verifier.exact.linear_algebra import combination
from verifier.expressions.conditions import NONZERO, POSITIVE, Condition, domain, with_domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import ATAN, COS, EXP, LOG, SIN, TAN, is_call
from verifier.expressions.linear import affine_parts
from verifier.expressions.space import Space
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import (
    HALF,
    ONE,
    ZERO,
    Expr,
    Power,
    Rational,
    add,
    as_integer,
    parameter,
    parts_of,
    walk,
)
from verifier.model.case import Case, PointMap, VectorField, is_generalised, moves_points
from verifier.symmetry.flow_integrals import Path, Roots

Speeds = Mapping[Expr, Expr]
_WEIGHT = parameter("(weight)")
_PLANE = parameter("(p)"), parameter("(q)")


def flow(case: Case, generator: VectorField) -> PointMap | None:
    """The flow, proved by its Lie equations; None if no closed form is found.

    Raises Undecided for a field that does not move points.
    """
    if is_generalised(case.space, generator):
        raise Undecided("a generalised symmetry is no map of points, and has no flow")
    if not moves_points(case.space, generator):
        raise Undecided("it gives each site a clock of its own, and so has no flow")
    eps = case.fresh_name("eps")
    return _flow(tuple(generator.items()), case.space, eps, case.parameter_assumptions)


@budgeted_cache(maxsize=500)
def _flow(
    generator: tuple[tuple[str, Expr], ...], space: Space, name: str, known: tuple[Condition, ...]
) -> PointMap | None:
    speeds, eps = {space.at(variable): speed for variable, speed in generator}, parameter(name)
    given = with_domain([*known, *domain(speeds.values())])
    try:
        path = Path(Field(given), eps)
        images = solve_flow(path, speeds)
        if images is None:
            return None
        field = Field(with_domain(known))
        needed = with_domain([*given, *path.conditions, *domain(images.values())])
        conditions = field.assume_new(needed)
        if not all(
            field.is_zero(e) for _, *both in lie_equations(images, speeds, eps) for e in both
        ):
            return None
    except (NoValue, TooLarge, Contradiction):
        return None
    named = {str(leaf): image for leaf, image in images.items()}
    return PointMap(named, tuple(dict.fromkeys(conditions)), (name,))


def lie_equations(images: Speeds, speeds: Speeds, eps: Expr) -> Iterator[tuple[Expr, Expr, Expr]]:
    """For each variable, the residuals of the flow's differential equation and of its start."""
    for leaf in {**speeds, **images}:
        image = images.get(leaf, leaf)
        speed = substitute(speeds.get(leaf, ZERO), images)
        yield leaf, differentiate(image, eps) - speed, substitute(image, {eps: ZERO}) - leaf


def _blocks(speeds: Speeds) -> list[list[Expr]]:
    """The groups of variables that drive each other, each after those that drive it."""
    reach = {leaf: {leaf} | (speed.leaves & speeds.keys()) for leaf, speed in speeds.items()}
    for _ in speeds:
        reach = {leaf: set().union(*(reach[z] for z in near)) for leaf, near in reach.items()}
    ordered = sorted(speeds, key=lambda leaf: len(reach[leaf]))
    blocks = (tuple(z for z in speeds if reach[z] == reach[leaf]) for leaf in ordered)
    return [list(block) for block in dict.fromkeys(blocks)]


def solve_flow(path: Path, speeds: Speeds) -> dict[Expr, Expr] | None:
    """The image of each symbol under the flow, in closed form. It is not proved yet."""
    roots = Roots(speeds.values(), speeds)
    return (_in_roots(path, roots, speeds) if roots.degrees else None) or _by_blocks(path, speeds)


def _in_roots(path: Path, roots: Roots, speeds: Speeds) -> dict[Expr, Expr] | None:
    """The path ends where a root reaches 0."""
    inner = Path(Field(roots.conditions(path.field.conditions)), path.eps, with_sympy=False)
    slopes = {z: k * z ** (k - 1) for z, k in roots.degrees.items()}
    images = _by_blocks(inner, {z: roots.raised(v) / slopes.get(z, 1) for z, v in speeds.items()})
    if images is None:
        return None
    ends = inner.field.assume_new(Condition(images[z], POSITIVE) for z in roots.degrees)
    inside = [*roots.positive, *(c.map(roots.rooted) for c in (*inner.conditions, *ends))]
    path.conditions += inside
    path.field.assume(inside)
    return {z: roots.rooted(image) ** roots.degrees.get(z, 1) for z, image in images.items()}


def _by_blocks(path: Path, speeds: Speeds) -> dict[Expr, Expr] | None:
    images: dict[Expr, Expr] = {}
    speeds = {leaf: path.field.simplified(speed) for leaf, speed in speeds.items()}
    for block in _blocks(speeds):
        driven = {leaf: substitute(speeds[leaf], images) for leaf in block}
        found = None
        for method, field in (
            (_scalar, driven), (_projective, driven), (_linear, speeds),
            (_retimed, driven), (_rational, speeds), (_conformal, driven), (_circular, driven),
        ):  # fmt: skip
            with suppress(NoValue):
                found = found or method(path, block, field)
        if found is None:
            return None
        for leaf, image in found.items():
            path.poles(path.field.simplified(image))
            images[leaf] = path.field.shortest(image)
    return {leaf: images[leaf] for leaf in speeds}


def _scalar(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """An equation that is linear in z, or in a power, the logarithm or an exponential of z."""
    if len(block) > 1:
        return None
    field, z, speed = path.field, block[0], speeds[block[0]]
    free, solved = partial(_free_of, field, z), partial(_linear_in, path, z, speed)
    if found := solved(z):
        return {z: found}
    if found := _under_root(path, z, speed):
        return {z: found}
    value = field.value(speed)
    for powers, _ in field.ring.terms(value.top):
        term = field.write.monomial(powers) / field.write.polynomial(value.bottom)
        growth = differentiate(term, z) / term
        order, rate = free(1 - z * growth), free(growth)
        if order not in (None, ZERO, ONE) and (found := solved(z**order)):
            return {z: z * path.relative(found) ** (1 / order)}
        if rate not in (None, ZERO) and (found := solved(EXP(-rate * z))):
            return {z: z - LOG(path.relative(found)) / rate}
    if Condition(z, POSITIVE) in field.conditions and (found := solved(LOG(z))):
        return {z: EXP(found)}
    return None


def _under_root(path: Path, z: Expr, speed: Expr) -> Expr | None:
    """Bernoulli's equation in what is under a root. The path ends where that reaches 0."""
    for root in parts_of(Power, [speed]):
        line = affine_parts(root.base, z) if z in root.base.leaves else None
        if line is None or not isinstance(root.exponent, Rational) or as_integer(root.exponent):
            continue
        order = 1 - root.exponent
        if found := _linear_in(path, z, speed, root.base**order):
            found = path.field.shortest(found, found)
            inside = [Condition(root.base, POSITIVE), Condition(found, POSITIVE)]
            path.conditions += inside
            path.field.assume(inside)
            return (found ** (1 / order) - line.rest) / line.slope
    return None


def _free_of(field: Field, z: Expr, expr: Expr) -> Expr | None:
    simple = field.simplified(expr)
    return None if z in simple.leaves else simple


def _linear_in(path: Path, z: Expr, speed: Expr, w: Expr) -> Expr | None:
    """What becomes of w, a function of z, if its equation is linear."""
    rate = differentiate(w, z) * speed
    slope = _free_of(path.field, z, differentiate(rate, z) / differentiate(w, z))
    source = slope and _free_of(path.field, z, rate - slope * w)
    exponent = slope and source and path.integral(slope)
    forced = source and exponent and path.integral(source * EXP(-exponent))
    return exponent and forced and EXP(exponent) * (w + forced)


def _circular(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """An equation in the sine and cosine of an angle, which moves by less than a whole turn.

    The image is z plus the angle between the old direction and the new, so it has no branch cut.
    """
    z, speed = block[0], speeds[block[0]]
    if len(block) > 1 or path.moves(speed):
        return None
    calls = (part for part in walk(speed) if is_call(part, SIN, COS, TAN) and z in part.leaves)
    for angle in dict.fromkeys(k * call.args[0] for call in calls for k in (1, 2)):
        if (rate := _free_of(path.field, z, differentiate(angle, z))) in (None, ZERO):
            continue
        turned = _on_projective_line(path, z, speed * rate, angle, rate)
        if half := turned or _in_sine_or_cosine(path, z, speed, angle):
            return {z: z + 2 * ATAN(half) / rate}
    return None


def _on_projective_line(path: Path, z: Expr, turning: Expr, angle: Expr, rate: Expr) -> Expr | None:
    """tan of half the turn, for a + b*cos + c*sin. The half angle is that of a linear flow."""
    first = differentiate(turning, z) / rate
    second, cosine, sine = differentiate(first, z) / rate, COS(angle), SIN(angle)
    parts = (turning + second, -second * cosine - first * sine, first * cosine - second * sine)
    a, b, c = (_free_of(path.field, z, part) for part in parts)
    if a is None or b is None or c is None:
        return None
    p, q = _PLANE
    found = _linear(path, _PLANE, {p: ((b - a) * q - c * p) / 2, q: ((a + b) * p + c * q) / 2})
    if found is None or any(
        is_call(part, SIN, COS) and path.eps in part.leaves for part in walk(*found.values())
    ):
        return None  # Without a fixed point the angle goes round and round.

    def in_angle(form: Expr) -> Expr:
        along_p, along_q = differentiate(form, p), differentiate(form, q)
        squares = differentiate(along_p, p) * (1 + cosine) + differentiate(along_q, q) * (
            1 - cosine
        )
        return squares / 2 + differentiate(along_p, q) * sine

    cross, dot = in_angle(p * found[q] - q * found[p]), in_angle(p * found[p] + q * found[q])
    return cross / (path.relative(dot) * path.at_start(dot))


def _in_sine_or_cosine(path: Path, z: Expr, speed: Expr, angle: Expr) -> Expr | None:
    """tan of half the turn, if one of the two obeys a linear equation while the other is not 0."""
    cosine, sine = COS(angle), SIN(angle)
    for own, other in ((sine, cosine), (cosine, sine)):
        is_pole = path.field.implies(Condition(other, NONZERO))
        if is_pole and (moved := _linear_in(path, z, speed, own)):
            new = {own: moved, other: other * path.relative(1 - moved**2) ** HALF}
            cross = new[sine] * cosine - new[cosine] * sine
            return cross / (1 + new[cosine] * cosine + new[sine] * sine)
    return None


def along(speeds: Speeds, expr: Expr) -> Expr:
    return add(*(speed * differentiate(expr, leaf) for leaf, speed in speeds.items()))


def _linear(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """Variables that lie in a space of finite dimension which the generator maps to itself."""
    images = {}
    for leaf in block:
        found = by_recurrence(path.field, leaf, lambda expr: along(speeds, expr), speeds.keys())
        if found is None:
            return None
        images[leaf] = add(*(derivative * function(path.eps) for derivative, function in found))
    return images


def _projective(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """A projective field is linear in the homogeneous coordinates weight*z and weight."""
    field, first = path.field, block[0]
    curvature = {z: differentiate(differentiate(speeds[first], first), z) for z in speeds}
    common = field.simplified(add(*(z * c / (1 + (z is first)) for z, c in curvature.items())))
    if common is ZERO or any(map(path.moves, speeds.values())):
        return None
    affine = {z: z / _WEIGHT for z in speeds}
    rests = {z: speed - z * common for z, speed in speeds.items()} | {_WEIGHT: -common}
    lifted = {z: field.simplified(_WEIGHT * substitute(rest, affine)) for z, rest in rests.items()}
    slopes = (differentiate(speed, z) for speed in lifted.values() for z in lifted)
    if any(field.leaves(field.value(slope)) & lifted.keys() for slope in slopes):
        return None
    found = _linear(path, list(lifted), lifted)
    if found is None:
        return None
    weight = path.relative(substitute(found.pop(_WEIGHT), {_WEIGHT: ONE}))
    return {z: substitute(image, {_WEIGHT: ONE}) / weight for z, image in found.items()}


def _conformal(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """A conformal field is linear in weight*z, weight and the weighted square of the length."""
    field = path.field
    if len(block) < 2 or any(map(path.moves, speeds.values())):
        return None
    stretch = field.simplified(add(*(differentiate(speeds[z], z) for z in block)) / len(block))
    if any(field.leaves(field.value(differentiate(stretch, z))) & set(block) for z in block):
        return None
    lifted = {**speeds, _WEIGHT: -stretch * _WEIGHT}
    found = _linear(path, [_WEIGHT, *(_WEIGHT * z for z in block)], lifted)
    if found is None:
        return None
    weight, *tops = (substitute(image, {_WEIGHT: ONE}) for image in found.values())
    return {z: top / path.relative(weight) for z, top in zip(block, tops, strict=True)}


def _retimed(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """A scaling and one linear field, each at a rate that varies, as in a complex phase factor."""
    field = path.field
    growth = field.simplified(
        add(*(differentiate(speed, z) for z, speed in speeds.items())) / len(speeds)
    )
    rests = {z: speed - growth * z for z, speed in speeds.items()}
    slopes = (field.simplified(differentiate(rest, z)) for rest in rests.values() for z in speeds)
    rate = next((slope for slope in slopes if slope is not ZERO), ONE)
    steady = {z: field.simplified(rest / rate) for z, rest in rests.items()}
    if (growth.leaves | rate.leaves) & speeds.keys() or any(map(path.moves, steady.values())):
        return None
    found, time, exponent = (
        _linear(path, block, steady),
        path.integral(rate),
        path.integral(growth),
    )
    if not (found and time and exponent):
        return None
    return {z: EXP(exponent) * substitute(image, {path.eps: time}) for z, image in found.items()}


def _rational(path: Path, block: Sequence[Expr], speeds: Speeds) -> dict[Expr, Expr] | None:
    """A quotient of quadratics in eps, as conformal fields have, guessed from the Lie series."""
    images, eps = {}, path.eps
    for leaf in block:
        series = [leaf]
        while len(series) < 6 and series[-1].size < 2_000:
            series.append(path.field.simplified(along(speeds, series[-1])))
        c = [derivative / factorial(k) for k, derivative in enumerate(series)]
        found = combination(path.field, c[3:], [c[2:5], c[1:4]], ()) if len(c) == 6 else None
        if found is None:
            return None
        a, b = found
        top = c[0] + (c[1] - a * c[0]) * eps + (c[2] - a * c[1] - b * c[0]) * eps**2
        images[leaf] = top / (1 - a * eps - b * eps**2)
    return images
