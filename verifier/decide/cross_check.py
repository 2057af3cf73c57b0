"""The second opinion: an attempt to break a goal on the premises as they are written.

It shares no elimination, branch or sign with the exact engine, so a mistake there does not hide
the points that expose it. Every probe depends on the seed, the premises and its target alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from random import Random

from verifier import effort
from verifier.decide.bound_functions import Rules, bound_function
from verifier.errors import NoValue
from verifier.exact.budget import budgeted_cache
from verifier.expressions.conditions import domain
from verifier.expressions.substitution import ConcreteFunction
from verifier.expressions.tree import Expr, walk
from verifier.model.premises import Premises, lay_out
from verifier.numeric.balls import is_exact, is_nonzero
from verifier.numeric.probes import Probe, Targets, inside_edges, targets_in
from verifier.numeric.propagation import System, complete
from verifier.numeric.random_values import Style, draw_function, draw_special_function
from verifier.numeric.residues import Residues
from verifier.numeric.sampling import SEARCH_BITS

_EFFORT = 700
"""Nodes to evaluate for one goal, apart from its kinks. Small formulas get more probes."""
_LEAST_PROBES = 3
_KINK_ROUNDS = 6
_FIRST_POINT_ROUNDS = 16
_SECOND_LOOK_BITS = 4_096


@dataclass(frozen=True)
class Objection:
    """A probe at which the goal is certainly not zero."""

    probe: Probe
    certain: bool
    """Whether the premises certainly hold there, and not just to more than a thousand digits."""


@budgeted_cache(maxsize=64)
def second_opinion(premises: Premises, seed: int) -> SecondOpinion:
    return SecondOpinion(premises, seed)


class SecondOpinion:
    def __init__(self, premises: Premises, seed: int):
        self.premises, self.seed = premises, seed
        self._built: dict[tuple[Expr | None, int], Probe | None] = {}
        self._used: dict[tuple[Expr | None, int], Probe | None] = {}

    def objections(self, goal: Expr, near_edges: bool = False) -> Iterator[Objection]:
        if self._residues.is_zero(goal):  # Then no probe could break it.
            return
        for probe in chain(self.probes(goal), self._edge_probes() if near_edges else ()):
            try:
                if not is_nonzero(probe.at(SEARCH_BITS)(goal)):
                    continue
                # u^a has a value at u = -1, a = 1, but no claim is made there.
                if not all(map(probe.at(SEARCH_BITS).holds, domain([goal]))):
                    continue
                unsure = [probe.at(_SECOND_LOOK_BITS)(equation) for equation in probe.unsure]
            except NoValue:
                continue
            if not any(map(is_nonzero, unsure)):
                yield Objection(probe, certain=all(map(is_exact, unsure)))

    def probes(self, goal: Expr) -> Iterator[Probe]:
        """Points of the premises: on and beside the kinks, in corners, and with small values."""
        parts = list(walk(goal))
        own, shared = targets_in(parts), self._targets
        count = min(max(_EFFORT // (len(parts) + self._size), _LEAST_PROBES), effort.MOST_PROBES)
        kinks = list(dict.fromkeys(own.kinks + shared.kinks))
        corners = list(dict.fromkeys(shared.corners + own.corners))
        rounds = min(count // _LEAST_PROBES + 1, _KINK_ROUNDS)
        plan: list[tuple[Expr | None, int]] = [(None, k) for k in range(count // 2 + 1)]
        at_kinks = [(kink, k) for k in range(1, rounds + 1) for kink in kinks]
        plan += at_kinks[: effort.MOST_KINK_PROBES]
        plan += [(corner, k) for k in (1, 2) for corner in corners][: count // 2]
        found = False
        for probe in filter(None, (self._probe(*entry) for entry in plan)):
            found = True
            yield probe
        if not found:
            further = (self._probe(None, k) for k in range(_FIRST_POINT_ROUNDS))
            if probe_found := next(filter(None, further), None):
                yield probe_found

    def _edge_probes(self) -> Iterator[Probe]:
        targets = islice(inside_edges(self.premises.conditions), effort.MOST_KINK_PROBES)
        return filter(None, (self._probe(target, turn) for target in targets for turn in (0, 1)))

    @cached_property
    def _residues(self) -> Residues:
        """Those of the laid part serve if only conditions were added: its set holds this one."""
        laid = self._laid
        is_same = laid and laid.premises.equations == self.premises.equations
        return laid._residues if laid and is_same else Residues(self.premises, self.seed)

    @cached_property
    def _laid(self) -> SecondOpinion | None:
        """The second opinion on the laid equations alone, whose probes many claims can share."""
        premises = self.premises
        if premises.layout is None:
            return None
        laid = lay_out(premises.layout)
        bare = Premises(laid.equations, laid.conditions, rules=premises.rules)
        return second_opinion(bare, self.seed)

    @cached_property
    def _whole(self) -> System:
        return System(self.premises.equations, self.premises.conditions)

    @cached_property
    def _added(self) -> System:
        """What the laid part lacks."""
        if self._laid is None:
            return self._whole
        laid = {*self._laid.premises.equations, *self._laid.premises.conditions}
        return System(
            (equation for equation in self.premises.equations if equation not in laid),
            (condition for condition in self.premises.conditions if condition not in laid),
        )

    @cached_property
    def _parts(self) -> list[Expr]:
        added = self._added
        return list(walk(*added.equations, *(condition.expr for condition in added.conditions)))

    @cached_property
    def _size(self) -> int:
        return len(self._parts) + (self._laid._size if self._laid else 0)

    @cached_property
    def _targets(self) -> Targets:
        added = self._added
        own = targets_in(self._parts, added.conditions, coefficients=bool(added.equations))
        if self._laid is None:
            return own
        laid = self._laid._targets
        return Targets(laid.kinks + own.kinks, laid.corners + own.corners)

    def _probe(self, target: Expr | None, turn: int) -> Probe | None:
        """Goals are evaluated on a copy, since they may fix symbols that others still choose."""
        if (target, turn) not in self._used:
            built = self._build(target, turn)
            self._used[target, turn] = built.copy() if built else None
        return self._used[target, turn]

    def _build(self, target: Expr | None, turn: int) -> Probe | None:
        if (target, turn) not in self._built:
            self._built[target, turn] = self._search(target, turn)
        return self._built[target, turn]

    def _search(self, target: Expr | None, turn: int) -> Probe | None:
        name = f"{self.seed}/{target.size if target else 0}/{turn}"
        special = turn % 4 != 0
        start = self._laid._build(target, turn) if self._laid else None
        if self._laid and not (start and (self._added.equations or self._added.conditions)):
            return start
        random = Random(name)
        if start and complete(probe := start.copy(), self._added, random, special):
            return probe
        probe = empty_probe(self.premises.rules, self.seed, turn, name)
        return probe if complete(probe, self._whole, random, special, target) else None


def empty_probe(rules: Rules, seed: int, turn: int, name: str) -> Probe:
    """A probe with no values yet. Its arbitrary functions are special in three turns of four."""
    return Probe(name, partial(_function, rules, seed, turn))


@budgeted_cache(maxsize=256)
def _function(rules: Rules, seed: int, turn: int, name: str, arity: int) -> ConcreteFunction:
    if name in dict(rules) and turn:
        return _function(rules, seed, 0, name, arity)
    random = Random(f"{seed}/{turn}/{name}")
    bound = bound_function(rules, name, random)
    if bound or turn % 4 == 0:
        return bound or draw_function(arity, Style.GENERIC, random)
    return draw_special_function(arity, turn - turn // 4 - 1, random)
