"""Lie's infinitesimal criterion: a generator keeps E = 0 if pr V[E] = 0 there, at maximal rank."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from verifier.deciding.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.sites import on_sites
from verifier.expressions.tree import Expr
from verifier.groups.jumps import across_jumps
from verifier.groups.prolonging import prolong_on
from verifier.model.case import Case, VectorField
from verifier.model.findings import Culprit
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest, with_findings
from verifier.model.window import Window


def where_defined(session: Session, generator: VectorField) -> Premises:
    """The scheme, where the generator is real at every point of the window."""
    real = session.case.window.lay_conditions(
        domain(on_sites(session.case.space, generator).values())
    )
    return session.scheme.plus(conditions=real)


def by_equation(session: Session, generator: VectorField) -> Iterator[tuple[Expr, Result]]:
    """pr V[E] for each equation, and whether it vanishes on the scheme."""
    premises = where_defined(session, generator)
    question = session.ask(premises, needs_rank=True)
    speed = partial(prolong_on, session.case.space, generator)
    for label, equation in session.case.residuals.items():
        goal = speed(equation)
        result = question.one(label, session.case.window.copies(goal, equation))
        if result.holds:
            result = weakest(
                chain([result], across_jumps(session, premises, label, equation, speed))
            )
        yield goal, session.unless_vacuous(result)


def check_field(session: Session, generator: VectorField) -> Result:
    return weakest(result for _, result in by_equation(session, generator))


def manifold(case: Case, equations: Sequence[Expr], window: Window) -> Premises:
    """Where the equations and the assumptions hold in the window, and every generator is real."""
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
            foreign = {c for own in real.values() for c in own} - real[name] - set(domain([expr]))
            own = premises.without(foreign)
            question = session.ask(own, needs_rank=window is not None)
            speed = partial(prolong_on, session.case.space, generator)
            goal = speed(expr)
            result = question.one(label, window.copies(goal, expr) if window else [goal])
            if result.holds:
                result = weakest(chain([result], across_jumps(session, own, label, expr, speed)))
            if result.verdict == REFUTED:
                reason = f"pr {name}[{label}] is not zero"
                result = with_findings(replace(result, reason=reason), Culprit(name))
            yield result

    return weakest(results())
