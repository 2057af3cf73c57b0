"""What users do today with SymPy: eliminate the lattice, solve, substitute and simplify."""

import signal
import time
from contextlib import suppress

import sympy
from sympy.core.cache import clear_cache

from verifier.expressions.sympy_bridge import Bridge
from verifier.expressions.tree import Variable, leaves_of
from verifier.symmetry.prolongation import coefficient_at

CAP_SECONDS = 20


class _Capped(BaseException):
    """SymPy catches ordinary exceptions and goes on."""


def _capped(step, *args, **options):
    """None if the step reaches the cap, where it is stopped and so counted."""

    def stop(*_):
        raise _Capped

    signal.signal(signal.SIGALRM, stop)
    signal.alarm(CAP_SECONDS)
    with suppress(_Capped):
        try:
            return step(*args, **options)
        finally:
            signal.alarm(0)
    return None


def _symbols(case):
    """Plain symbols, which SymPy handles faster than indexed ones."""
    bridge = Bridge(indexed=True)
    leaves = [
        case.space.at(name, point)
        for name in case.space.variables
        for point in case.window.points()
    ]
    names = {bridge.to_sympy(leaf): sympy.Symbol(str(leaf), real=True) for leaf in leaves}
    return lambda expr: bridge.to_sympy(expr).xreplace(names)


def seconds_by_sympy(case):
    """For pr V[E] of every generator and equation. Writing the input down is not timed."""
    convert, space = _symbols(case), case.space
    main, *lattice = case.residuals.values()
    leaves = [
        z for z in leaves_of(case.window.lay(case.residuals.values())) if isinstance(z, Variable)
    ]
    far_first = sorted(leaves, key=lambda z: [abs(k) for k in z.shift], reverse=True)
    places = [convert(z) for z in far_first if z.name in space.independent]
    new = convert(
        max(
            (z for z in main.leaves if z.name in space.dependent),
            key=lambda z: (z.shift[0], -abs(z.shift[1])),
        )
    )
    equations, laid = (
        list(map(convert, case.residuals.values())),
        list(map(convert, case.window.lay(lattice))),
    )
    speeds = [
        {convert(z): convert(coefficient_at(field, z)) for z in leaves}
        for field in case.generators.values()
    ]

    clear_cache()
    began = time.perf_counter()
    (on_lattice, *_) = _capped(sympy.solve, laid, places, dict=True) or [{}]
    (root, *_) = _capped(sympy.solve, equations[0].subs(on_lattice), new) or [None]
    for field in speeds if root is not None else ():
        for equation in equations:
            change = sympy.Add(*(speed * equation.diff(z) for z, speed in field.items() if speed))
            _capped(sympy.simplify, change.subs(on_lattice).subs(new, root))
    return time.perf_counter() - began
