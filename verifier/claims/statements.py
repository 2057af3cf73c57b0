"""Each claim as a sentence with all its conditions, from the tables as their author wrote them.

Nothing is computed here, so a claim that is undecided has its statement too.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from verifier.claims.conserved import CONSERVED_TABLE
from verifier.claims.generator import Trivial, kept_flows
from verifier.claims.hypotheses import (
    any_of,
    as_equation,
    equations_in,
    formulas_of,
    generator_formula,
    hypotheses_of,
    outside_brackets,
    range_formula,
    setting,
    spelt_out,
    ties,
)
from verifier.claims.identity import IDENTITIES
from verifier.claims.limit import ORDERS
from verifier.claims.pde_solution import OfPde
from verifier.claims.solution import OrbitWord
from verifier.conservation.findings import Balance, ThroughEnds
from verifier.expressions.functions import has_kink
from verifier.expressions.tree import Expr, Power, as_integer, walk
from verifier.lattice.reading import lattice_of
from verifier.limits.findings import EndError, TruncationError
from verifier.model.case import EXACT, Case, written_name
from verifier.model.case_tables import map_table, solution_table
from verifier.model.findings import AtEnds, Evidence, InvariantCount, OnPatch
from verifier.model.ids import ClaimId
from verifier.model.results import Report, Result, adding, finding, findings_of
from verifier.model.statements import Math, Phrase, Statement, listed, math, phrase
from verifier.stability.findings import Analysed, ComparedGrowth
from verifier.stability.short_factors import short_factors
from verifier.symmetry.findings import Examples

OUTCOMES = (
    Balance, ComparedGrowth, EndError, Evidence, Examples, InvariantCount, OfPde, OnPatch,
    ThroughEnds, Trivial, TruncationError,
)  # fmt: skip
"""Their remarks tell what was found. Those of any other finding narrow what is claimed."""
_WITHOUT_SCHEME = ("identity", "invariant", "manifold", "variational")
_ALLOWED = "wherever the image meets the assumptions"


class _Wording:
    """The sentence for one claim. Each method is named after a prefix of claims."""

    def __init__(self, case: Case, result: Result):
        self.case, self.result, self.name = case, result, ClaimId(result.id).name
        self.conditions: list[Math] = []
        self.on_lattice = True
        self.ends = ", the end equations included" if case.ends else ""
        is_free = set(case.parameters) - set(case.sizes) or case.functions
        self.generic = " for generic parameters" if is_free else ""
        self.on_grid = " on the grid" if case.grid else ""

    def _table(self, *keys: str) -> Mapping[str, Any]:
        found = self.case.written
        for key in keys:
            found = found.get(key, {})
        return found

    def _provided(self, start: str, conditions: list[Math]) -> Phrase:
        self.conditions += conditions
        return phrase(start, listed(conditions)) if conditions else ()

    def _local(self, table: Mapping[str, Any]) -> Phrase:
        """The names and the assumptions that a map, a solution or a lattice declares."""
        free = any_of(formulas_of(table.get("parameters")), formulas_of(table.get("functions")))
        assumed = self._provided(", where ", formulas_of(table.get("assume")))
        return phrase(phrase(", for ", listed(free)) if free else (), assumed)

    def _formulas(self, table: Mapping[str, Any], sign: str) -> list[Math]:
        keys = ("parameters", "functions", "assume", "reverse", "flow_of", "of", "steps", "order")
        is_formula = (k for k in table if k not in keys or k in self.case.space.variables)
        return [math(f"{name} {sign} {table[name]}") for name in is_formula]

    def _pde(self) -> Phrase:
        at_ends = set(map(written_name, self.case.end_conditions))
        equations = equations_in(self.case, "pde")
        return listed(own for label, own in equations.items() if label not in at_ends)

    def _generators(self) -> Phrase:
        return listed(self.case.generators) or ("no generator",)

    def _smooth(self, *formulas: Expr) -> str:
        is_rough = any(
            has_kink(z) or (isinstance(z, Power) and as_integer(z.exponent) is None)
            for z in walk(*formulas)
        )
        return ", where the formulas are differentiable" if is_rough else ""

    def generator(self) -> Phrase:
        field = self.case.generators[self.name]
        return phrase(
            f"The prolongation of {self.name} = ",
            generator_formula(self.case, self.name),
            f" annihilates each equation on every solution of the scheme{self.ends}",
            self._smooth(*self.case.residuals.values(), *field.values()),
        )

    def flow(self) -> Phrase:
        return phrase(
            f"The flow of {self.name} takes solutions to solutions{self.ends}, {_ALLOWED}"
        )

    def transformation(self) -> Phrase:
        action, table = self.case.transformations[self.name], self._own("transformations")
        turned = (math(f"{z} -> {action.turned(z)}") for z in action.reversed_indices)
        moves = listed([*self._formulas(table, "->"), *turned], ", ") or ("that moves nothing",)
        flow = f". It is the flow of {action.flow_of}" if action.flow_of else ""
        start = phrase("The map ", moves, f" takes solutions to solutions{self.ends}")
        return phrase(start, self._local(table), f", {_ALLOWED}{flow}")

    def _own(self, key: str) -> Mapping[str, Any]:
        """An object that was given in Python has no table as written."""
        if self.name != "given" and self.name in self._table(key):
            return self._table(key, self.name)
        if key == "solutions":
            return solution_table(self.case, self.case.solutions[self.name])
        return map_table(self.case, self.case.transformations[self.name])

    def _solved(self) -> Phrase:
        self.on_lattice = not self.case.solutions[self.name].of_pde
        if self.on_lattice:
            return phrase(f"the scheme{self.ends}")
        apart = ", the conditions at the ends apart" if self.case.end_conditions else ""
        return phrase(self._pde(), apart)

    def solution(self) -> Phrase:
        table = self._own("solutions")
        formulas = listed(self._formulas(table, "="), ", ")
        return phrase(formulas, " solves ", self._solved(), self._local(table))

    def orbit(self) -> Phrase:
        found = finding(self.result, OrbitWord) or finding(self.result, OfPde)
        kept = f" ({', '.join(found.generators) or 'none'})" if found and found.generators else ""
        images = f"Every image of {self.name} under the flows of the point symmetries{kept} among"
        own = self._local(self._own("solutions"))
        if not self.case.generators:
            alone = f"With no symmetry given, the orbit of {self.name} is {self.name} alone"
            return phrase(alone, ", which solves ", self._solved(), own)
        return phrase(images, " the generators solves ", self._solved(), own, f", {_ALLOWED}")

    def superposition(self) -> Phrase:
        return phrase(
            "If two solutions share a lattice, each combination of them that is linear in ",
            listed(formulas_of(self._table("superposition").get("linear_in"))),
            f" is a solution on it{self.ends}, wherever it meets the assumptions",
        )

    def equivalence(self) -> Phrase:
        table = self._table("equivalences", self.name)
        inline = listed(map(as_equation, table.get("scheme", {}).values()))
        to = str(table.get("to"))  # Loading has made the path of a file absolute.
        other = inline or phrase(
            "the scheme of ", os.path.basename(to) if os.path.isabs(to) else to
        )
        where = [math(f"{name} = {own}") for name, own in table.get("where", {}).items()]
        given = list(map(as_equation, formulas_of(table.get("given"))))
        return phrase(
            f"The scheme{self.ends}{self.ends and ','} has the same solutions as ",
            other,
            self._provided(", with ", where),
            self._provided(", if both are restricted to ", given),
        )

    def consequence(self) -> Phrase:
        equation = equations_in(self.case, "consequences")[self.name]
        return phrase("On every solution of the scheme, ", equation)

    def _shrinking(self) -> Phrase:
        """How the steps of a limit go to 0."""
        if self.name in self.case.lattices:
            table = self._table("lattices", self.name)
            lattice = phrase(listed(self._formulas(table, "="), ", "), self._local(table))
            steps = listed(formulas_of(table.get("steps")))
            return phrase(
                "The scheme allows the lattice ", lattice, ". On it, as ", steps, " shrink"
            )
        if self.name:
            return phrase("As all steps shrink together")
        is_tied = not self.case.grid or len(lattice_of(self.case).geometric) > len(
            self.case.grid_equations
        )
        return phrase("As the steps shrink", " on any smooth lattice of the scheme" * is_tied)

    def _condition_at_end(self) -> Phrase:
        return phrase(equations_in(self.case, "pde").get(self.name, ""))

    def limit(self) -> Phrase:
        if self.name and self.name not in self.case.lattices:
            subject, target = f"the end equation {self.name}", self._condition_at_end()
            among = phrase(", on smooth solutions of ", self._pde()) if self._pde() else ()
        else:
            subject, target, among = "the scheme", self._pde(), ()
            subject += " in the interior" if self.case.ranges else ""
        tends = (
            phrase(" tends to ", target, ", up to a nonzero factor") if target else " has a limit"
        )
        return phrase(self._shrinking(), ", ", subject, tends, among)

    def order(self) -> Phrase:
        case, claimed = self.case, ORDERS.of(self.case)
        if self.name and self.name not in case.lattices:
            order = claimed.by_end[self.name]
            size = "is 0" if order == EXACT else f"has order {order} or higher"
            solutions = listed(filter(None, [self._pde(), self._condition_at_end()]), " with ")
            error = f", the local error of the end equation {self.name} {size}"
            return phrase(self._shrinking(), error, " on smooth solutions of ", solutions)
        orders = dict(case.lattices[self.name].orders if self.name else claimed.by_index)
        steps = {} if self.name else {axis.index: axis.step for axis in case.grid}
        finite = {index: order for index, order in orders.items() if order != EXACT}
        if finite and finite.keys() <= steps.keys():
            terms = (steps[i] if k == 1 else f"{steps[i]}^{k}" for i, k in finite.items())
            sizes = [phrase("is ", math(f"O({' + '.join(dict.fromkeys(terms))})"))]
        else:
            along = (phrase(f"{k} in the step along ", math(i)) for i, k in finite.items())
            sizes = [phrase("has order ", listed(along))] if finite else []
        if exact := [math(index) for index in orders if index not in finite]:
            sizes.append(phrase("has no part from the step along ", listed(exact)))
        others = [math(index) for index in case.space.indices if index not in orders]
        return phrase(
            self._shrinking(),
            f", the truncation error{' in the interior' * bool(case.ranges)}",
            phrase(" on smooth solutions of ", self._pde(), " ", listed(sizes)),
            phrase(", if the step along ", listed(others), " is negligible") if others else (),
            f", and no smaller{self.generic}" if finite else "",
        )

    def conserved(self) -> Phrase:
        case, stated = self.case, CONSERVED_TABLE.of(self.case)[self.name]
        written, lattice = self._table("conserved")[self.name], lattice_of(case, stated.along)
        table = written if isinstance(written, dict) else {"density": written}
        what = phrase("the form " if stated.degree else "", math(table["density"]))
        time = math(lattice.time_index)
        start = "On every solution of the scheme, "
        if not lattice.directions:
            return phrase(start, what, " is constant along ", time)
        given = table.get("flux", {})
        given = given if isinstance(given, dict) else {lattice.directions[0]: given}
        fluxes = listed(phrase(math(own), " along ", math(z)) for z, own in given.items())
        flux = phrase("the flux ", fluxes) if fluxes else phrase("some local flux")
        balance = phrase("the change of ", what, " along ", time, " is balanced by ", flux)
        ranged = [z for z in lattice.directions if z in case.ranges]
        if not ranged:
            return phrase(start, balance)
        endless = [math(z) for z in lattice.directions if z not in ranged]
        is_open = any(case.ranges[z].length is None for z in ranged)
        return phrase(
            phrase(
                start,
                "the total of ",
                what,
                " over ",
                listed(range_formula(case, z) for z in ranged),
            ),
            phrase(" is constant along ", time),
            phrase(", up to a flux along ", listed(endless)) if endless else (),
            ", for values that are 0 far away" if is_open else "",
            phrase(". In the interior, ", balance) if fluxes else (),
        )

    def _action(self) -> Math:
        return math(f"L = {self._table('lagrangian')['L']}")

    def _varied(self) -> Phrase:
        assert self.case.lagrangian
        return listed(map(math, self.case.lagrangian.varied))

    def lagrangian(self) -> Phrase:
        start = "The scheme has the same solutions as the Euler equations of "
        return phrase(start, self._action(), " for ", self._varied(), self.on_grid)

    def variational(self) -> Phrase:
        stated = self._table("lagrangian", "divergence").get(self.name)
        if isinstance(stated, dict):
            parts = listed(phrase(math(own), " along ", math(z)) for z, own in stated.items())
        else:
            parts = phrase(*formulas_of(stated))
        return phrase(
            f"{self.name} {'keeps the grid, and ' * bool(self.case.grid)}changes the action of ",
            self._action(),
            phrase(" by the divergence of ", parts) if parts else " by a divergence",
            ", without use of the scheme",
        )

    def noether(self) -> Phrase:
        law = ". Its Noether current is conserved on every solution of the scheme"
        return phrase(self.variational(), law)

    def stability(self) -> Phrase:
        when = formulas_of(self._table("stability").get("when"))
        if self.name:
            if not when:
                return phrase("No step is left out, as there is no `when`")
            which = " fails" if len(when) == 1 else " do not all hold"
            start = self._provided("Wherever ", when)
            return phrase(start, which, spelt_out(self.case, when), ", some Fourier mode grows")
        bounds = phrase(self._provided("If ", when), spelt_out(self.case, when))
        allowed = " that the scheme allows" if ties(self.case) else ""
        start = phrase(bounds, ", no") if when else phrase(f"For all steps{allowed}, no")
        if self.case.space.continuous:
            rate = math(f"re({self.case.fresh_name('rate')}) <= 0")
            return phrase(start, " Fourier mode grows exponentially: ", rate, " for each")
        factor = math(f"abs({self.case.fresh_name('g')}) <= 1")
        along = phrase(" along ", math(self.case.along)) if self.case.along else ()
        return phrase(
            start, " Fourier mode has an amplification factor", along, " above 1: ", factor
        )

    def _manifold(self) -> Phrase:
        on = list(map(as_equation, formulas_of(self._table("invariants").get("on"))))
        return self._provided(", where ", on)

    def invariant(self) -> Phrase:
        return phrase(
            math(self.name),
            phrase(" is annihilated by the prolongation of ", self._generators(), self.on_grid),
            self._manifold(),
        )

    def invariants(self) -> Phrase:
        self.on_lattice = False
        return phrase(
            listed(map(math, self.case.invariants.functions)) or "The empty set",
            " are independent invariants of ",
            self._generators(),
            f", and{self.generic} as many as there are on the points that they use",
            ", without the grid" if self.case.grid else "",
            self._manifold(),
        )

    def manifold(self) -> Phrase:
        equation = equations_in(self.case, "manifolds")[self.name]
        alone = f", on its own{self.on_grid}, is invariant under "
        return phrase("The equation ", equation, alone, self._generators())

    def identity(self) -> Phrase:
        equation = equations_in(self.case, "identities")[self.name]
        parts = IDENTITIES.of(self.case)[self.name].values()
        if not any(part.leaves for part in parts):
            return phrase(equation, " holds exactly, without use of a scheme")
        return phrase(equation, f" holds for all values{self.on_grid}, without use of a scheme")

    def pde(self) -> Phrase:
        self.on_lattice, case = False, self.case
        return phrase(
            phrase(f"{self.name} is a symmetry of ", self._pde(), ", on its smooth solutions"),
            ", the conditions at the ends apart" if case.end_conditions else "",
            ", for the parameters that the scheme allows"
            * bool(case.parameters and case.equations),
        )

    def algebra(self) -> Phrase:
        self.on_lattice = False
        constant = " is a combination of them with constant weights"
        return phrase("Each commutator of ", self._generators(), constant)

    def commutator(self) -> Phrase:
        where = " on every solution of the scheme" if self.case.equations else self.on_grid
        relation = as_equation(self._table("commutators")[self.name])
        return phrase(relation, f" holds in evolutionary form{where}")

    def fuzz(self) -> Phrase:
        target = ClaimId(self.name)
        generators = [target.name] if target.kind == "generator" else kept_flows(self.case)
        moved = f"{target.name} to solutions" if target.kind == "solution" else ""
        own = self._local(self._table("solutions", target.name)) if moved else ()
        return phrase(
            phrase("Random words in the flows of ", listed(generators), " take "),
            moved or "points of the scheme to points of it",
            own,
            f", {_ALLOWED}",
        )

    def unknown(self) -> Phrase:
        """For a kind that has no method here."""
        return phrase(f"{self.result.id} holds as the file states it")


def is_worded(prefix: str) -> bool:
    return prefix in vars(_Wording)


def _with_formulas(words: str) -> Phrase:
    """A remark, in which the relations after "where", "for" or "with" are marked as formulas."""
    marks = re.finditer(r"(?:^|[,;]? )(?:where|for|with|and|or) |[,;] ", outside_brackets(words))
    cuts = [0, *(end for mark in marks for end in mark.span()), len(words)]
    parts = (words[start:end] for start, end in pairwise(cuts))
    return phrase(
        *(Math(z) if re.search("[<>=]", z) and not re.search(r"\w \w", z) else z for z in parts)
    )


def _scope(result: Result) -> Iterator[str]:
    for own in findings_of(result):
        if not isinstance(own, OUTCOMES) and not (isinstance(own, AtEnds) and not own.sizes):
            yield from own.remarks(result.holds)
    error = finding(result, TruncationError) or finding(result, EndError)
    if result.holds and error and error.smooth_only:
        yield "on smooth lattices only"
    if result.holds and result.reason:
        yield result.reason


def stated(case: Case, result: Result) -> Result:
    """The result with its statement, and with any amplification factors in a short form."""
    prefix, wording = ClaimId(result.id).kind, _Wording(case, result)
    sentence: Callable[[], Phrase] = getattr(wording, prefix if is_worded(prefix) else "unknown")
    claim = phrase(sentence(), ".")
    uses_scheme = prefix not in _WITHOUT_SCHEME and wording.on_lattice
    tied = ties(case) if uses_scheme or (prefix == "pde" and case.parameters) else []
    statement = Statement(
        claim=claim,
        setting=setting(case, wording.on_lattice, tied),
        scope=tuple(map(_with_formulas, _scope(result))),
        conditions=(*wording.conditions, *hypotheses_of(case), *tied),
    )
    analysed = finding(result, Analysed)
    factors = short_factors(case, analysed.polynomial) if analysed and analysed.polynomial else None
    return adding(result, factors, statement)


def with_statements(case: Case, report: Report) -> Report:
    return replace(report, results=tuple(stated(case, result) for result in report.results))
