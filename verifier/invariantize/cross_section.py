"""Choosing the quantities that a frame makes zero, so that it stays regular as the steps shrink.

If the group element of a frame has a limit, it takes a smooth solution on a smooth lattice to
another, and a scheme keeps its order there. These choices only guide the search: the result is
proved afterwards.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations_with_replacement, product
from math import prod
from random import Random

from verifier.decide.variety import Variety
from verifier.discovery.moving_frame import Frame, Mover
from verifier.discovery.node_equations import NodeEquations, difference, orders_up_to
from verifier.errors import NoValue
from verifier.expressions.substitution import substitute
from verifier.expressions.tree import Expr, Shift, Variable
from verifier.model.premises import Premises
from verifier.numeric.balls import Evaluator, Number, as_fraction, exact, is_nonzero, magnitude
from verifier.numeric.points import Point
from verifier.symmetry.flows import Speeds, along

_BITS = 3_000
_STEP = Fraction(1, 2**100)
_FINITE_BITS = 50
_HIGHEST_ORDER = 4
_VALUES = (0, 1, -1, Fraction(1, 2), 2)


class Normaliser:
    def __init__(
        self, lattice: NodeEquations, start: Frame, points: Collection[Shift], smooth: bool
    ):
        """`points` have values in the frame. Without `smooth`, no limit matters."""
        self.lattice, self.case, self.space = lattice, lattice.case, lattice.space
        self._start, self._points, self._smooth = start, points, smooth
        self._steps: dict[object, Frame | None] = {}
        self._obstacles: dict[str, None] = {}

    @property
    def obstacle(self) -> str:
        """Why `completed` gave no frame."""
        tried = "no frame was found on the positions, the values or their differences"
        return ": ".join([tried, " or ".join(self._obstacles)]) if self._obstacles else tried

    def breaking(self, frame: Frame, equations: Sequence[Expr]) -> list[Speeds]:
        """The fields that are seen not to keep the equations on the cross-section."""
        placed = [substitute(equation, frame.section) for equation in equations]
        variety = Variety(Premises.of(self.case).plus(placed, frame.conditions), 0)
        return [f for f in frame.fields if any(variety.nonzero_at(along(f, e)) for e in placed)]

    def at_origin(self, frame: Frame, names: Sequence[str], surely: bool = True) -> Frame:
        """Normalise these variables to 0 at the base point, or else to another simple value."""
        for name in names:
            tried = (self._step(frame, self.space.at(name) - k, surely) for k in _VALUES)
            frame = next(filter(None, tried), frame)
        return frame

    def at_slopes(self, frame: Frame) -> Frame:
        """Normalise forward slopes to 0, 1 or -1, for which the flow times are easiest to find."""
        space = self.space
        for (x, axis), u in product(self.lattice.axes.items(), space.dependent):
            if axis != self.lattice.time and (ahead := space.along(axis)) in self._points:
                rise, run = (space.at(z, ahead) - space.at(z) for z in (u, x))
                tried = (self._step(frame, rise - k * run, False) for k in (0, 1, -1))
                frame = next(filter(None, tried), frame)
        return frame

    def on_lattice(self, frame: Frame, surely: bool = True) -> Frame:
        """Normalise as much of the standard lattice as the group can restore."""
        lattice = self.lattice
        differences = lattice.vanishing(_HIGHEST_ORDER - 1).values()
        for quantity in [*differences, *lattice.window.lay(lattice.residuals)]:
            frame = self._step(frame, quantity, surely) or frame
        return frame

    def completed(
        self, frame: Frame, equations: Sequence[Expr], surely: bool, by_values_alone: bool = False
    ) -> Frame | None:
        """Normalise values and their differences, until the fields left keep the equations."""
        if not self.breaking(frame, equations):
            return frame
        for sure in (True,) if surely else (True, False):
            frame = self.at_origin(
                frame, self.space.dependent if sure else self.space.variables, sure
            )
            breaking = self.breaking(frame, equations)
            for quantity in self._differences(sure, by_values_alone):
                if not breaking:
                    break
                if found := self._step(frame, quantity, sure, breaking):
                    frame, breaking = found, self.breaking(found, equations)
            if not breaking:
                return frame
        return None

    def _differences(self, surely: bool, of_values_alone: bool) -> Iterator[Expr]:
        """Quantities to normalise, within a layer first so that an explicit scheme stays so."""
        space, time = self.space, self.lattice.time
        orders = orders_up_to(space, _HIGHEST_ORDER)
        orders.sort(key=lambda k: 0 if time is None else k[time])
        for k in orders:
            yield from filter(
                None, (difference(space, u, k, self._points) for u in space.dependent)
            )
        if not of_values_alone:
            yield from self.lattice.vanishing(_HIGHEST_ORDER - 1).values()
        for k in () if surely else orders_up_to(space, 1):
            for u in space.dependent:
                rise = difference(space, u, k, self._points)
                for x in (x for x, axis in self.lattice.axes.items() if k[axis]):
                    if rise and (run := difference(space, x, k, self._points)):
                        yield from (rise - run, rise + run)
                yield from (rise - 1,) if rise and not self._smooth else ()

    def _step(
        self, frame: Frame, quantity: Expr, surely: bool, among: Sequence[Speeds] | None = None
    ) -> Frame | None:
        """Make one quantity zero. With `surely`, only by a non-dilation that always can."""
        is_difference, allowed = len(quantity.leaves) > 1, list[Mover]()

        def may_move(mover: Mover) -> bool:
            is_sure = mover.never_rests or (mover.always_crosses and is_difference)
            if among is not None and mover.speeds not in among:
                return False
            if surely and (mover.dilates or not is_sure):
                return False
            if not self._is_regular(frame, quantity, mover.rate):
                self._obstacles[
                    "its group element would grow without bound as the steps shrink"
                ] = None
                return False
            allowed.append(mover)
            return True

        key = (
            frame,
            quantity,
            surely,
            None if among is None else tuple(map(frame.fields.index, among)),
        )
        if key not in self._steps:
            self._steps[key] = frame.normalised(quantity, may_move) if frame.fields else None
            if allowed and self._steps[key] is None:
                self._obstacles["a flow, or the time that it takes, has no closed form"] = None
        return self._steps[key]

    def _is_regular(self, frame: Frame, quantity: Expr, rate: Expr) -> bool:
        """Whether the time that the flow needs stays finite, whichever step is the smallest."""
        for sample in self._samples:
            project = partial(_projected, frame, sample)
            at = Evaluator(_BITS, project, frame.section, self._point.formula)  # type: ignore[union-attr]
            try:
                distance, speed = at(quantity), at(rate)
            except NoValue:
                continue
            if not is_nonzero(speed):
                return False
            if is_nonzero(distance) and magnitude(distance) > magnitude(speed) + _FINITE_BITS:
                return False
        return True

    @cached_property
    def _point(self) -> Point | None:
        variety = Variety(Premises.of(self.case).plus((), self._start.known), 0)
        return next((point for _, point in variety.samples.points), None)

    @cached_property
    def _samples(self) -> list[Evaluator]:
        """Smooth functions on smooth lattices, with each step in turn far below the others."""
        point, axes = self._point, range(len(self.space.indices))
        if point is None or not self._smooth:
            return []
        steps = ([_STEP ** (1 + (axis == smallest)) for axis in axes] for smallest in axes)
        return [Evaluator(_BITS, self._sampler(point, own), {}, point.formula) for own in steps]

    def _sampler(self, point: Point, steps: Sequence[Fraction]) -> Callable[[Expr], Number]:
        at, space = point.at(_BITS), self.space

        def start(z: Expr) -> Fraction:
            return as_fraction(at(self._start.section.get(z, z)))

        def value(leaf: Expr) -> Number:
            if not isinstance(leaf, Variable):
                return at(leaf)
            base, random = start(space.at(leaf.name)), Random(leaf.name)
            moves = [k * step for k, step in zip(leaf.shift, steps, strict=True)]
            total = base
            for axis, move in enumerate(moves):
                rises = start(space.at(leaf.name, space.along(axis))) >= base
                is_across = self.lattice.axes.get(leaf.name, axis) != axis
                total += (1 if rises else -1) * _drawn(random) * move / (20 if is_across else 1)
            for degree in range(2, _HIGHEST_ORDER + 1):
                powers = combinations_with_replacement(moves, degree)
                total += sum(_drawn(random) * prod(own) / 20 for own in powers)
            return exact(total)

        return value


def _drawn(random: Random) -> Fraction:
    return Fraction(random.randrange(64, 128), 97)


def _projected(frame: Frame, sample: Evaluator, leaf: Expr) -> Number:
    return sample(frame.left.get(leaf, leaf))
