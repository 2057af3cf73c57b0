"""invariant/I and manifold/M."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from verifier.claims.session import Session
from verifier.expressions.conditions import domain
from verifier.expressions.tree import Expr
from verifier.groups.prolonging import prolong
from verifier.model.case import Case
from verifier.model.premises import Premises
from verifier.model.results import REFUTED, Result, weakest
from verifier.model.window import Window


def manifold(case: Case, equations: Sequence[Expr], window: Window) -> Premises:
    """Where the equations and the assumptions hold in the window, and every generator is real."""
    speeds = [speed for generator in case.generators.values() for speed in generator.values()]
    return Premises.laid(case, equations, window).plus((), window.lay_conditions(domain(speeds)))


def annihilated(session: Session, premises: Premises, label: str, expr: Expr,
                window: Window | None = None) -> Result:  # fmt: skip
    """Whether every generator annihilates `expr`. With a window, it is one of the equations."""
    question = session.ask(premises, needs_rank=window is not None)

    def results() -> Iterator[Result]:
        for name, generator in session.case.generators.items():
            goal = prolong(generator, expr)
            result = question.one(label, window.copies(goal, expr) if window else [goal])
            if result.verdict == REFUTED:
                reason = f"pr {name}[{label}] is not zero"
                result = replace(result, reason=reason, details={"generator": name})
            yield result

    return weakest(results())


def check_invariant(session: Session, name: str) -> Result:
    claimed = session.case.invariants
    function = claimed.functions[name]
    window = session.window_around([*claimed.functions.values(), *claimed.on])
    premises = manifold(session.case, claimed.on, window).plus((), domain([function]))
    return annihilated(session, premises, name, function)


def check_manifold(session: Session, name: str) -> Result:
    equation = session.case.manifolds[name]
    window = session.window_around([equation])
    return annihilated(session, manifold(session.case, [equation], window), name, equation, window)
