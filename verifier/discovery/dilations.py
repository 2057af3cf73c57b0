"""Making a scheme keep a dilation, which no regular frame can do.

A dilation fixes the base point and shrinks every step, so normalising it would blow a step up to
size 1. Instead the scheme is followed along its flow to steps of size 0. The first term of that
series is homogeneous, in the coordinates in which the flow is a plain scaling (Poincaré's normal
form). This takes the Ornstein-Uhlenbeck equation to the heat equation, for example.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from verifier.discovery.moving_frame import Frame, Stage, without
from verifier.discovery.node_equations import Equations
from verifier.discovery.stencil_flows import EPS, follow, inverse, tidied
from verifier.errors import Contradiction, Fractional, NoValue, Singular, TooLarge
from verifier.exact.field import Field
from verifier.expressions.conditions import POSITIVE, Condition, with_domain
from verifier.expressions.derivatives import differentiate
from verifier.expressions.functions import LOG
from verifier.expressions.space import Space
from verifier.expressions.substitution import Rewriter, replacing, substitute
from verifier.expressions.tree import (
    ZERO,
    Expr,
    Power,
    Product,
    Rational,
    Sum,
    Variable,
    add,
    multiply,
    parameter,
    symbols_of,
)
from verifier.limits.laurent_series import Expansion
from verifier.model.case import Equation
from verifier.symmetry.flows import Speeds, along

_SMALL = parameter("(small)")
_DEPTH = 24
_MOST_ROOTS = 12


def stretches(space: Space, frame: Frame, speeds: Speeds) -> list[Expr]:
    """How fast a field changes the size of small steps in each independent variable."""
    field, coordinates = Field(frame.conditions), symbols_of(Variable, frame.left)
    base = {z: frame.section.get(space.at(z.name), space.at(z.name)) for z in coordinates}
    found = []
    for name in space.independent:
        own = [z for z in coordinates if z.name == name and not z.is_at_base]
        own.sort(key=lambda z: sum(map(abs, z.shift)))
        slope = differentiate(speeds.get(own[0], ZERO), own[0]) if own else ZERO
        found.append(field.simplified(substitute(slope, dict(base.items()))))
    return found


def with_dilations_apart(space: Space, frame: Frame, last: Sequence[Speeds]) -> Frame:
    """Combine the fields so that the fewest dilate, and mark those. Those in `last` are avoided."""
    field, dilations = Field(frame.conditions), list[Speeds]()
    others = sorted(frame.fields, key=lambda speeds: speeds in last)
    try:
        for axis in range(len(space.independent)):
            rates = [stretches(space, frame, speeds)[axis] for speeds in others]
            mover = next((i for i, rate in enumerate(rates) if rate is not ZERO), None)
            if mover is not None:
                dilations.append(others[mover])
                others = [
                    f for speeds in without(others, mover, rates) if (f := tidied(field, speeds))
                ]
    except NoValue:
        return frame
    return replace(frame, fields=[*dilations, *others], dilations=len(dilations))


def contracted(
    space: Space, frame: Frame, dilation: Speeds, equations: Equations
) -> tuple[Frame, Equations] | None:
    """The frame that goes on to the new coordinates, and the first terms of the equations there."""
    field, rates = Field(frame.conditions), stretches(space, frame, dilation)
    unit = next((rate for rate in rates if rate is not ZERO), None)
    shares = [field.simplified(rate / unit) for rate in rates] if unit else []
    if not unit or not all(isinstance(k, Rational) and k.value >= 0 for k in shares):
        return None
    roots = 1
    try:
        speeds = {z: speed / unit for z, speed in dilation.items()}
        flow = follow(frame.conditions, speeds)
        while flow and roots <= _MOST_ROOTS:
            try:
                shrunk = {
                    z: substitute(v, {EPS: roots * LOG(_SMALL)}) for z, v in flow.images.items()
                }
                return _Contraction(space, frame, shrunk).of(equations)
            except Fractional as needed:
                roots *= needed.degree
    except (NoValue, TooLarge, Contradiction, Singular):
        pass
    return None


class _Contraction:
    """Raises Singular and Fractional."""

    def __init__(self, space: Space, frame: Frame, images: Mapping[Expr, Expr]):
        self.frame = frame
        self.field = Field([*frame.conditions, Condition(_SMALL, POSITIVE)])
        self._expand = Expansion.in_symbol(self.field, space, _SMALL, _DEPTH)
        self._scalings: dict[str, tuple[Expr, int]] = {}
        """The fixed value and the weight of each variable."""
        self.new: dict[Expr, Expr] = {
            z: self._coordinate(z, images.get(z, z)) for z in frame.left if isinstance(z, Variable)
        }
        self._scaled = Rewriter(self._scale)

    def _coordinate(self, z: Variable, image: Expr) -> Expr:
        series = self._expand(self.field.simplified(image))
        terms = ((k, series[k]) for k in range(series.low, series.low + _DEPTH))
        moving = (k for k, term in terms if self.field.leaves(term) & self.frame.left.keys())
        weight = next(moving, None)
        if weight is None or z not in self.field.leaves(series[weight]):
            raise Singular
        fixed = self.field.write.factored(series[0]) if weight > 0 else ZERO
        if self._scalings.setdefault(z.name, (fixed, weight)) != (fixed, weight):
            raise Singular
        return fixed + self.field.write.factored(series[weight])

    def _scale(self, part: Expr) -> Expr:
        if not isinstance(part, Variable) or part.name not in self._scalings:
            return part
        fixed, weight = self._scalings[part.name]
        return fixed + _SMALL**weight * (part - fixed)

    def of(self, equations: Equations) -> tuple[Frame, Equations]:
        frame = self.frame
        constant = replacing({z: v for z, v in frame.section.items() if not v.leaves})
        first = {
            k: self._equation(constant(e.left), constant(e.right)) for k, e in equations.items()
        }
        old = inverse(frame.conditions, self.new)
        if old is None:
            raise Singular
        back = replacing(old)
        # A coordinate that stood under a root comes back as a power of that root.
        signs = [Condition(part.base, POSITIVE) for part in old.values() if isinstance(part, Power)]
        field, before = Field([*frame.conditions, *signs]), Field(with_domain(frame.known))
        fields = [
            tidied(
                field, {z: back(field.simplified(along(speeds, v))) for z, v in self.new.items()}
            )
            for speeds in frame.fields
        ]
        earlier = replacing(frame.left)
        left = {z: before.simplified(earlier(value)) for z, value in self.new.items()}
        stages = [*frame.stages, Stage(self.new, ZERO, left)]
        return replace(frame, fields=fields, stages=stages, conditions=field.conditions), first

    def _weight(self, expr: Expr) -> float:
        found = self._expand(self._scaled(expr)).valuation(_DEPTH)
        return inf if found is None else found

    def _equation(self, left: Expr, right: Expr) -> Equation:
        lowest = min(self._weight(left), self._weight(right))
        if self._weight(left - right) != lowest:
            return Equation(self._first_term(left - right), ZERO)
        return Equation(*(self._part(side, lowest) for side in (left, right)))

    def _part(self, expr: Expr, weight: float) -> Expr:
        return self._first_term(expr) if self._weight(expr) == weight else ZERO

    def _first_term(self, expr: Expr) -> Expr:
        """Written as the expression is, as far as nothing cancels."""
        weight = self._weight(expr)
        if weight == inf:
            return ZERO
        if isinstance(expr, Product):
            return multiply(*map(self._first_term, expr.args))
        if isinstance(expr, Power) and isinstance(expr.exponent, Rational):
            return self._first_term(expr.base) ** expr.exponent
        if isinstance(expr, Sum) and min(map(self._weight, expr.args)) == weight:
            return add(*(self._part(term, weight) for term in expr.args))
        return self.field.write.factored(self._expand(self._scaled(expr))[int(weight)])
