"""Lie's infinitesimal criterion: a generator keeps E = 0 if pr V[E] = 0 there, at maximal rank."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from verifier.decide.question import Question
from verifier.decide.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.functions import has_kink
from verifier.expressions.sites import is_local, on_sites
from verifier.expressions.tree import ZERO, Expr, walk
from verifier.lattice.reading import lattice_of
from verifier.model.case import Case, VectorField
from verifier.model.findings import Culprit
from verifier.model.premises import Premises
from verifier.model.results import PROVED, REFUTED, UNDECIDED, Result, weakest, with_findings
from verifier.model.window import Window
from verifier.symmetry.piecewise import Crossings, Differentiable, Speed, differentiable, with_signs
from verifier.symmetry.prolongation import evolutionary, prolong_on, require_movable


def where_defined(session: Session, generator: VectorField) -> Premises:
    """The scheme, where the generator is real at every point of the window."""
    real = session.case.window.lay_conditions(
        domain(on_sites(session.case.space, generator).values())
    )
    return session.scheme.plus(conditions=real)


def by_equation(session: Session, generator: VectorField) -> Iterator[tuple[Expr, Result]]:
    """pr V[E] for each equation, and whether it vanishes on the scheme."""
    premises = where_defined(session, generator)
    speed = partial(prolong_on, session.case.space, generator)
    for label, equation in session.case.residuals.items():
        goal, result = criterion(session, premises, label, equation, speed, session.case.window)
        yield goal, session.unless_vacuous(result)


def criterion(
    session: Session, premises: Premises, label: str, expr: Expr, speed: Speed,
    window: Window | None, is_equation: bool = False,
) -> tuple[Expr, Result]:  # fmt: skip
    """pr V[expr], and whether it vanishes on each piece. With a window, `expr` is an equation."""
    ask = partial(session.ask, needs_rank=is_equation or bool(window))
    # Moduli are proved faster as they stand, and need their flat regions apart only to be refuted.
    for smooth in dict.fromkeys(differentiable(expr, own) for own in (False, True)):
        goal, result = _on_pieces(session, ask, premises, label, expr, smooth, speed, window)
        if result.verdict in (PROVED, REFUTED):
            break
    return goal, result


def _on_pieces(
    session: Session, ask: Callable[[Premises], Question], premises: Premises, label: str,
    expr: Expr, smooth: Differentiable, speed: Speed, window: Window | None,
) -> tuple[Expr, Result]:  # fmt: skip
    goal = speed(smooth.expr)

    def copies(formula: Expr) -> list[Expr]:
        return list(window.copies(formula, expr)) if window else premises.rows(formula, expr)

    if not goal.leaves <= expr.leaves:
        premises = _covering(premises, copies(goal))
    result = ask(premises).one(label, copies(goal))
    if not any(map(has_kink, walk(expr))) and not smooth.unexamined:
        return goal, result
    crossings = Crossings(session, premises, expr, speed)
    if crossings.seams and not result.holds:
        # The formula for a seam says nothing about the direction that leaves it.
        off = crossings.off_the_seams(copies)
        result = ask(off).one(label, copies(goal))
        if result.holds and not crossings.are_thin(off):
            reason = f"solutions may lie wholly on a switch of {label}, where it has no derivative"
            return goal, weakest(
                [Result(verdict=UNDECIDED, reason=reason), *crossings.verdicts(label)]
            )
    if not result.holds:
        return goal, result
    rows = premises.rows(expr)[1:] if crossings.seams else []
    each = [crossings, *(Crossings(session, premises, row, speed) for row in rows)]
    result = weakest(chain([result], *(own.verdicts(label) for own in each)))
    if result.holds and any(speed(part) is not ZERO for part in smooth.unexamined):
        total, variety = with_signs(smooth), session.variety(premises)
        if total is None or not any(map(variety.proves, copies(speed(total)))):
            reason = f"{label} has too many kinks inside one another to differentiate each case"
            return goal, Result(verdict=UNDECIDED, reason=reason)
    return goal, result


def _covering(premises: Premises, goals: Sequence[Expr]) -> Premises:
    """The goal of a generalised symmetry reaches beyond the scheme's window."""
    wider = premises.covering(goals)
    return premises if wider is premises else wider.plus((), domain(goals))


def is_trivial(session: Session, generator: VectorField) -> bool:
    """Whether its evolutionary form is proved to be zero on the scheme."""
    space = session.case.space
    speeds = list(on_sites(space, evolutionary(space, generator)).values())
    question = session.ask(session.scheme.covering(speeds).plus((), domain(speeds)))
    return all(map(question.confirms, speeds))


def check_field(session: Session, generator: VectorField) -> Result:
    return weakest(result for _, result in by_equation(session, generator))


def manifold(case: Case, equations: Sequence[Expr], window: Window) -> Premises:
    """The premises that the equations and assumptions hold, and every generator is real."""
    speeds = [
        speed
        for generator in case.generators.values()
        for speed in on_sites(case.space, generator).values()
    ]
    return Premises.laid(case, equations, window).plus((), window.lay_conditions(domain(speeds)))


def annihilated(session: Session, premises: Premises, label: str, expr: Expr,
                window: Window | None = None) -> Result:  # fmt: skip
    """Whether every generator annihilates `expr`. With a window, it is one of the equations.

    `premises` are those of a `manifold`, but each generator is judged on its own domain.
    """
    assert premises.layout
    generators, lay = session.case.generators, premises.layout.window.lay_conditions
    real = {
        name: set(lay(domain(on_sites(session.case.space, field).values())))
        for name, field in generators.items()
    }

    def results() -> Iterator[Result]:
        for name, generator in generators.items():
            require_movable(session.case, generator)
            foreign = {c for own in real.values() for c in own} - real[name] - set(domain([expr]))
            own = premises.without(foreign)
            speed = partial(prolong_on, session.case.space, generator)
            result = criterion(session, own, label, expr, speed, window)[1]
            if result.verdict == REFUTED:
                reason = f"pr {name}[{label}] is not zero"
                result = with_findings(replace(result, reason=reason), Culprit(name))
            yield result

    return weakest(results())


def lattice_alone(session: Session, formulas: Mapping[str, Expr]) -> Session | None:
    """The lattice equations, if the map acts on these but not on the values. It may break them.

    This is tried only where they are those of a [grid] and no more.
    """
    case, space = session.case, session.case.space
    moving = (formulas[x] for x in space.independent if x in formulas)
    if is_local(space, formulas) or not case.grid or any(map(space.has_dependent, moving)):
        return None
    ties = lattice_of(case).geometric
    if len(ties) > len(case.grid_equations) or not ties:
        return None
    assumed = tuple(c for c in case.assumptions if not space.has_dependent(c.expr))
    lattice = replace(
        case, space=replace(space, sites=()), equations=case.grid_equations, assumptions=assumed
    )
    return Session(lattice, session.settings)
