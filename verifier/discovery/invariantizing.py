"""An invariant scheme from a standard one, by invariantization with a moving frame.

A group element rho(z) moves each window z to where the standard lattice equations hold, as far as
the group can do that, and the standard scheme is imposed there: E(rho(z) z) = 0. It is invariant
since rho(g z) = rho(z) g^-1. The invariance and the limit are then proved as claims.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from verifier.claims.generator import GENERATOR
from verifier.claims.limit import LIMIT
from verifier.claims.pde import PDE
from verifier.claims.registry import check_claim
from verifier.deciding.session import Session
from verifier.discovery.findings import Construction
from verifier.discovery.frames import Frame, require_whole_points
from verifier.discovery.shortening import Shortener, collected, step_names
from verifier.errors import InputError, Undecided
from verifier.expressions.printing import text
from verifier.expressions.substituting import abbreviated, substitute
from verifier.expressions.tree import ZERO, Expr, Variable, leaves_of, parameter
from verifier.groups.criterion import by_equation
from verifier.loading.cases import build_case
from verifier.model.case import Case, Equation
from verifier.model.premises import Premises
from verifier.model.results import PROVED
from verifier.model.window import Window
from verifier.model.writing import declarations
from verifier.reading.files import Document
from verifier.reading.places import Origin


def invariantize(session: Session) -> Construction:
    require_whole_points(session.case)
    case = session.case
    generators = case.generators_with_flow
    if not (case.equations and generators):
        raise InputError(f"{case.name}: this needs a [scheme] and the [generators] of its PDE")
    for name in generators if case.pde else ():
        if not PDE.decide(session, name).holds:
            raise Undecided(f"{name} is not shown to be a symmetry of the PDE; remove it")
    left_out = [
        f"{name} is left out: it has an arbitrary function."
        for name in case.generators
        if name not in generators
    ]
    builder = _Builder(Session(replace(case, generators=generators), session.settings))
    cause = None
    for frame in builder.frames():
        for replacing in (False, True) if builder.broken else (False,):
            found = builder.construction(frame, replacing)
            failure = _failure(found, session)
            if failure is None:
                return replace(found, notes=found.notes + left_out)
            cause = cause or failure
    raise Undecided(f"no invariant scheme was found: {cause}")


def _failure(found: Construction, session: Session) -> str | None:
    """The file is read back and checked, as its user would."""
    case = build_case(Document(found.tables, Origin("the invariant scheme")))
    proof = Session(case, session.settings)
    for claim in (*GENERATOR.ids(case), *LIMIT.ids(case)):
        result = check_claim(proof, claim)
        if result.verdict != PROVED:
            return f"for the first candidate, {claim} is {result.verdict}" + (
                f" ({result.reason})" if result.reason else ""
            )
    return None


class _Builder:
    def __init__(self, session: Session):
        self.session, self.case = session, session.case
        case, space = self.case, self.case.space
        self.kept = self._invariant_part(
            {k: e for k, e in case.equations.items() if not space.has_dependent(e.residual)}
        )
        self.broken = [
            k
            for k, e in case.residuals.items()
            if not space.has_dependent(e) and k not in self.kept
        ]
        self.window = Window.around(
            [case.window.low, case.window.high, space.origin], space.indices
        )
        self.points = sorted(self.window.points(), key=lambda point: sum(map(abs, point)))
        self.on = [equation.residual for equation in self.kept.values()]
        self.shortener = Shortener(case, Premises.laid(case, self.on, self.window), self.points)

    def _invariant_part(self, equations: Mapping[str, Equation]) -> Mapping[str, Equation]:
        trial = Session(replace(self.case, equations=equations), self.session.settings)
        generators = self.case.generators.values() if equations else ()
        verdicts = [[result.holds for _, result in by_equation(trial, g)] for g in generators]
        kept = {
            label: equation
            for (label, equation), *holds in zip(equations.items(), *verdicts, strict=True)
            if all(holds)
        }
        return equations if len(kept) == len(equations) else self._invariant_part(kept)

    def frames(self) -> Iterator[Frame]:
        """The base point goes to the origin first. Values are normalised as a last resort."""
        case, space = self.case, self.case.space
        coordinates = [space.at(name, point) for name in space.variables for point in self.points]
        frame = Frame.start(case, self.on, self.window, coordinates)
        if not self.broken:
            yield frame
        for quantity in [
            *map(space.at, space.independent),
            *self._nearest_first([case.residuals[k] for k in self.broken]),
        ]:
            frame = frame.normalised(quantity) or frame
        yield frame
        values = [space.at(u) - value for u in space.dependent for value in (0, 1)]
        values += [
            space.at(u, point) - space.at(u) for point in self.points[1:] for u in space.dependent
        ]
        for quantity in values:
            if found := frame.normalised(quantity):
                frame = found
                yield frame

    def _nearest_first(self, equations: Sequence[Expr]) -> list[Expr]:
        def distance(expr: Expr) -> tuple[int, int]:
            offsets = [k for z in leaves_of([expr]) if isinstance(z, Variable) for k in z.shift]
            return sum(map(abs, offsets)), -sum(offsets)

        return sorted(self.window.lay(equations), key=distance)

    def _replacements(self, frame: Frame, label: str) -> dict[str, Equation]:
        """The shifts of a lattice equation that the frame does not satisfy by itself."""
        found: dict[str, Equation] = {}
        for copy in self._nearest_first([self.case.residuals[label]]):
            pulled = frame.pulled_back(copy)
            earlier = [*self.on, *(frame.pulled_back(e.residual) for e in found.values())]
            if not self.session.ask(Premises.laid(self.case, earlier, self.window)).confirms(
                pulled
            ):
                found[f"{label}_{len(found) + 1}" if found else label] = Equation(copy, ZERO)
        return found

    def construction(self, frame: Frame, replacing: bool) -> Construction:
        case = self.case
        equations: dict[str, Equation] = {}
        for label, equation in case.equations.items():
            if label not in self.kept:
                equations |= (
                    {label: equation}
                    if label not in self.broken
                    else self._replacements(frame, label)
                    if replacing
                    else {}
                )
        sides = {
            k: [substitute(side, frame.section) for side in (e.left, e.right)]
            for k, e in equations.items()
        }
        moved = [
            z
            for z in leaves_of(side for both in sides.values() for side in both)
            if z in frame.left
        ]
        formulas = {z: self.shortener.written(frame.left[z]) for z in moved}
        names = step_names(case, self.window)
        long = [z for z, formula in formulas.items() if formula.size > 3]
        symbols = {z: parameter(case.fresh_name(f"J{k}")) for k, z in enumerate(long, 1)}
        define = {
            k: text(v) for k, v in case.definitions.items() if v in names and self.window.moves(v)
        }
        define |= {str(symbols[z]): abbreviated(formulas[z], names) for z in long}
        scheme = {
            k: " = ".join(
                abbreviated(collected(substitute(side, formulas | symbols)), names) for side in both
            )
            for k, both in sides.items()
        }
        scheme |= {
            k: f"{text(e.left, names)} = {text(e.right, names)}" for k, e in self.kept.items()
        }
        tables: dict[str, object] = {
            "title": f"Invariant form of: {case.title or case.name}",
            "source": "Constructed by a moving frame",
        }
        tables |= {key: names for key, names in declarations(case).items() if names}
        tables |= {
            "parameters": list(case.parameters),
            "assume": [f"{text(c.expr, names)} {c.relation} 0" for c in case.assumptions],
        }
        tables |= {
            "define": define,
            "scheme": scheme,
            "pde": {k: f"{e.left} = {e.right}" for k, e in case.pde.items()},
            "generators": {
                k: {z: text(v) for z, v in g.items()} for k, g in case.generators.items()
            },
        }
        dropped, replaced = (
            [k for k in self.broken if k not in scheme],
            [k for k in self.broken if k in scheme],
        )
        notes = [
            f"{k} ({_as_written(case, k)}) is not invariant, and was "
            f"{'dropped' if k in dropped else 'replaced'}."
            for k in self.broken
        ]
        notes += [f"{symbols[z]} stands where the standard scheme has {z}." for z in long]
        tables = {key: value for key, value in tables.items() if value}
        return Construction(tables=tables, notes=notes, dropped=dropped, replaced=replaced)


def _as_written(case: Case, label: str) -> str:
    equation = case.equations[label]
    return str(case.written["scheme"].get(label, f"{equation.left} = {equation.right}"))
