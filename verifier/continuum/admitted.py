"""The values of the parameters at which a scheme has a point: h = a > 0 leaves no negative a."""

import re
from dataclasses import replace
from fractions import Fraction

from verifier.deciding.session import Session
from verifier.expressions.printing import full_name
from verifier.expressions.substituting import replacing
from verifier.expressions.tree import Expr, Variable, leaves_of, number, parameter
from verifier.lattice.reading import assumed_window
from verifier.model.premises import Premises
from verifier.model.results import Result, Witness

_EXACT = re.compile(r"-?\d+(/\d+)?")


def admits(session: Session, witness: Witness) -> bool:
    """Whether the scheme is seen to have a point at the witness's values of its parameters."""
    scheme = _scheme(session)
    constants = (z for z in _leaves(scheme) if z in session.case.constants)
    values = {z: witness.point[full_name(z)] for z in constants if full_name(z) in witness.point}
    if not all(map(_EXACT.fullmatch, values.values())):
        return False
    fixed = [z - number(Fraction(value)) for z, value in values.items()]
    return not fixed or not session.variety(scheme.plus(fixed)).emptiness


def with_scheme_point(session: Session, known: Premises) -> Premises:
    """Together with some point of the scheme, which shares only the parameters with `known`."""
    scheme, apart = _scheme(session), replacing(_stand_ins(session))
    return known.plus(map(apart, scheme.equations), (c.map(apart) for c in scheme.conditions))


def without_scheme_point(session: Session, result: Result) -> Result:
    """That point is no part of a witness about the differential equations."""
    witness, hidden = result.witness, set(map(full_name, _stand_ins(session).values()))
    if witness is None:
        return result
    point = {name: value for name, value in witness.point.items() if name not in hidden}
    shown = witness.shown and tuple(name for name in witness.shown if name not in hidden)
    return replace(result, witness=replace(witness, point=point, shown=shown, remainder=None))


def _scheme(session: Session) -> Premises:
    """On a window that every assumption fits."""
    case = session.case
    return Premises.laid(case, case.residuals.values(), assumed_window(case))


def _leaves(premises: Premises) -> list[Expr]:
    return list(leaves_of([*premises.equations, *(c.expr for c in premises.conditions)]))


def _stand_ins(session: Session) -> dict[Expr, Expr]:
    values = (z for z in _leaves(_scheme(session)) if isinstance(z, Variable))
    return {z: parameter(f"({full_name(z)})") for z in values}
