"""Running a scheme: reading the problem, refining it, and what comes back."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from importlib import import_module
from math import ceil, log2
from typing import TYPE_CHECKING, Any, NotRequired, TypedDict, cast

from verifier.api.formulas import Formula, plain
from verifier.api.numpy_arguments import native
from verifier.api.options import given_limits
from verifier.claims.limit import LIMIT
from verifier.errors import InputError, LimitReached, Undecided
from verifier.expressions.tree import (
    Arbitrary,
    Expr,
    Index,
    Parameter,
    leaves_of,
    parameter,
    parts_of,
    symbols_of,
)
from verifier.lattice.reading import lattice_of
from verifier.limits.findings import TruncationError
from verifier.marching.problems import Formulas, Problem, Rates, seen_through
from verifier.marching.room import Room
from verifier.marching.taylor import TimeDerivatives
from verifier.model.case import Case, LatticeSolution, PointMap
from verifier.model.results import finding
from verifier.model.settings import RANGES, Settings, require_range
from verifier.parsing.arguments import argument, named, read_value, read_word
from verifier.parsing.declarations import real_formulas, scope_of
from verifier.parsing.formulas import parse_parts
from verifier.parsing.scope import did_you_mean
from verifier.workers.checks import check_one
from verifier.workers.messages import InWorker
from verifier.workers.process import compute
from verifier.workers.watch import Watch

if TYPE_CHECKING:
    from verifier.marching.arrays import Values
    from verifier.marching.integration import Integration
    from verifier.marching.plans import RunPlan
    from verifier.marching.steady import Steady
    from verifier.marching.time_stepping import March
    from verifier.stability import von_neumann
else:
    von_neumann = InWorker("stability.von_neumann")

Given = Formula | Sequence[Formula] | Mapping[str, Formula]
"""Such as "u = sin(x)", several of those, or a table. With one variable, the formula will do."""
_MOST_POINTS, _MOST_STEPS, _MOST_RUNS = 10**8, 10**9, 12
_ROUND_OFF, _ROUND_OFF_OF_A_STEP = 1e-10, 1e-15
_INTEGRATED = 1e-9
"""A smaller share of the solution may be the error of the integration in time."""


class RunKeywords(TypedDict, total=False):
    """As the flags of the same names."""

    exact: Given
    initial: Given
    ends: Given
    range: str | Sequence[str] | Mapping[str, tuple[Formula, Formula]]
    intervals: int
    steps: int
    periodic: bool
    velocity: Given


class Refinement(TypedDict):
    intervals: int
    steps: int
    error: float | None
    change: NotRequired[float]
    """Without a formula: the largest difference from the run before."""


@dataclass(frozen=True, kw_only=True)
class Run:
    """The `values` of every variable on the last layer, as NumPy arrays, and their `error`.

    A run that stopped has a `reason`, and the last good layer. `drift` is the change in the total
    of each conserved density. With `keep`, `layers` has every layer along its first axis.
    `coordinates` names the independent variables among them, time first. A steady problem has no
    time, no `layers` and 0 steps. With `refine`, all but `order` and `reason` are the first run's.
    In a continuous time, `steps` spaces the `layers` and bounds the step where the scheme depends
    on time, and `values` has u_t beside a u of second order.

    >>> heat = verifier.load("heat/standard-explicit")
    >>> run = heat.run(exact="x^2 + 2*t", range=["x=0..1", "t=0..0.1"], intervals=10, steps=50)
    >>> run.values["u"].shape, run.error < 1e-14, run.reason
    ((11,), True, '')
    >>> run.to_json()["refinements"][0]["steps"]
    50
    """

    case: str
    error: float | None
    reason: str
    order: float | None
    refinements: tuple[Refinement, ...]
    drift: Mapping[str, float]
    smallest_step: float | None
    notes: tuple[str, ...]
    coordinates: tuple[str, ...]
    is_integrated: bool = field(default=False, repr=False)
    """Whether time is continuous, so that the integrator chose the steps."""
    values: Mapping[str, Values] = field(repr=False)
    layers: Mapping[str, Values] = field(repr=False)
    time_offsets: Mapping[str, Fraction] = field(default_factory=dict, repr=False)
    """In steps, for each variable whose values do not lie at the time of their layer."""

    def to_json(self) -> dict[str, Any]:
        """One of the `runs` that `verifier run --json` prints."""
        always = ("case", "error", "order", "refinements", "drift", "smallest_step", "notes")
        return {key: getattr(self, key) for key in always} | (
            {"reason": self.reason} if self.reason else {}
        )


def _lines(given: Given, what: str, case: Case) -> list[str]:
    written = plain(given, what, case.space.variables)
    if isinstance(written, dict):
        return [f"{name} = {formula}" for name, formula in written.items()]
    return list(map(str, written)) if isinstance(written, list) else [str(written)]


def _by_order(plan: RunPlan, given: Given) -> dict[int, list[str]]:
    """The lines of `initial` for u, for u_t or u', and so on, each as a line for u."""
    case, found = plan.given, defaultdict(list)
    for line in _lines(given, "initial", case):
        time = plan.time or "t"
        parts = re.fullmatch(rf"\s*((\w+)(?:_((?:{time})+)|('+)))(\s*=.*)", line, re.DOTALL)
        if parts and plan.time and parts[1] not in scope_of(case).variables:
            order = len(parts[4]) if parts[4] else len(parts[3]) // len(time)
            if order > 1 and not case.space.continuous:
                raise InputError(f"initial: give no {parts[1]}; higher derivatives come from [pde]")
            found[order].append(parts[2] + parts[5])
        else:
            found[0].append(line)
    return found


def _rates(plan: RunPlan, lines: Mapping[int, list[str]], names: Sequence[str]) -> Rates:
    found = dict[str, list[Expr]]()
    for order in sorted(lines.keys() - {0}):
        for name, rate in _formulas(plan, lines[order], "initial", names).items():
            if len(own := found.setdefault(name, [])) + 1 < order:
                raise InputError(f"initial: give {name}_{plan.time * (len(own) + 1)} too")
            own.append(rate)
    return found


def _formulas(plan: RunPlan, given: Given, what: str, names: Sequence[str]) -> Formulas:
    """`names` are the variables that may be on the left."""
    case, is_velocity, found = plan.given, what == "velocity", dict[str, Expr]()
    scope = scope_of(case).at_a_point()
    scope = scope.extended((), ["mean"]) if is_velocity else scope
    halves = [z for own in scope.pairs.values() for z in own]
    stages = [z for z in plan.unknowns if plan.time and plan.is_stage(z) and not is_velocity]
    wholes = [z for z in names if z not in (*halves, *stages)]
    for line in _lines(given, what, case):
        if call := re.match(r"\s*(\w+)\s*[(\[][^=]*[)\]]\s*=(?!=)(.*)", line):
            raise InputError(
                f"{what}: name the variable alone, as in '{call[1]} = {call[2].strip()}'"
            )
        parts = re.fullmatch(r"\s*(\w+)\s*==?(?!=)(.*)", line, re.DOTALL)
        if not parts and len(wholes) != 1:
            raise InputError(f"{what}: name the variable, as in '{names[0]} = {line}'")
        name = named(case, scope.spelling(parts[1]), names, "such variable") if parts else wholes[0]
        entry = argument(parts[2] if parts else line, f"{what} {name}")
        own = real_formulas(name, entry.parse(parse_parts, scope), entry, scope)
        if not is_velocity and any(map(case.space.has_dependent, own.values())):
            raise entry.error("this must be a formula in the independent variables")
        if own.keys() & found.keys():
            raise entry.error("it is given twice")
        found |= own
    return found


def _of_solution(case: Case, solution: LatticeSolution) -> tuple[Formulas, Formulas]:
    """Its values and, if those have an index, the positions that it does not leave free."""
    formulas = {u: solution.written[u] for u in case.space.dependent if u in solution.written}
    if any(map(case.space.has_dependent, formulas.values())):
        raise InputError("this solution is not written in the independent variables; give --exact")
    if not symbols_of(Index, formulas.values()):
        return formulas, {}
    used = {*leaves_of(formulas.values()), *case.constants, *(parameter(a.step) for a in case.grid)}
    nodes = {x: solution.written[x] for x in case.space.positions}
    return formulas, {
        x: own
        for x, own in nodes.items()
        if not parts_of(Arbitrary, [own]) and used.issuperset(symbols_of(Parameter, [own]))
    }


def _ranges(plan: RunPlan, given: object) -> dict[str, tuple[Expr, Expr]]:
    case, written, found = plan.given, plain(given, "range"), {}
    if isinstance(written, dict):
        written = [
            f"{x}={'..'.join(map(str, ends)) if isinstance(ends, list) else ends}"
            for x, ends in written.items()
        ]
    for line in written if isinstance(written, list) else [written]:
        parts = re.fullmatch(r"\s*(\w+)\s*=(.+?)\.\.(.+)", str(line))
        if not parts or "..." in str(line) or "=" in parts[2] + parts[3]:
            raise InputError(f"range {line}: write it as in x=0..2*pi, with one --range for each")
        x = named(case, parts[1], plan.space.independent, "independent variable")
        low, high = (read_value(case, end, f"the range of {x}") for end in (parts[2], parts[3]))
        found[x] = low, high
    return found


def read_problem(plan: RunPlan, keywords: RunKeywords, solution: LatticeSolution | None) -> Problem:
    case, space = plan.given, plan.space
    for name in keywords.keys() - RunKeywords.__annotations__.keys():
        guess = did_you_mean(name, RunKeywords.__annotations__)
        raise TypeError(f"there is no option {name!r}{guess}")
    fields = [z for z in scope_of(case).variables if z not in space.independent]
    lines = _by_order(plan, keywords.get("initial", ()))
    exact, initial, ends = (
        _formulas(plan, own, what, fields)
        for what, own in (
            ("exact", keywords.get("exact", ())),
            ("initial", lines.get(0, [])),
            ("ends", keywords.get("ends", ())),
        )
    )
    if ends and keywords.get("periodic") and not any(own.sides for own in plan.ranges[1:]):
        raise InputError("a periodic lattice has no ends; leave out --ends or --periodic")
    if solution and exact:
        raise InputError("give an exact solution once, by --exact or by --solution")
    exact, nodes = _of_solution(case, solution) if solution else (exact, {})
    options = {"initial": initial, "ends": ends} | {
        k: k in keywords for k in ("intervals", "steps")
    }
    return Problem(
        named=frozenset(option for option, is_given in options.items() if is_given),
        rates=_rates(plan, lines, fields),
        nodes=nodes,
        ranges=_ranges(plan, keywords.get("range", ())),
        intervals=keywords.get("intervals", 40),
        steps=keywords.get("steps", 100),
        periodic=keywords.get("periodic", False),
        exact=exact,
        initial={**exact, **initial},
        ends={**exact, **ends},
        velocity=_formulas(
            plan, keywords.get("velocity", ()), "velocity", plan.positions or [plan.time]
        ),
    )


def group_elements(
    case: Case, letters: Sequence[str], settings: Settings
) -> Iterator[tuple[PointMap, PointMap]]:
    """Each with its inverse."""
    for name, values in read_word(case, letters, ()):
        from verifier.symmetry import operations
        from verifier.symmetry.point_maps import with_values

        if action := case.transformations.get(name):
            action = with_values(action, dict(zip(action.parameters, values, strict=True)))
        else:
            action = compute(
                operations.exponential, case, settings, case.generators[name], values[0]
            )
        yield action, compute(operations.inverse, case, settings, action)


def _orders(plan: RunPlan, settings: Settings) -> list[float | str]:
    """Those that are proved, time first. A word stands for one that is not a number."""
    found = finding(check_one(plan.given, LIMIT.id(), settings), TruncationError)
    return [found.order[i] if found else "unknown" for i in plan.space.indices]


def _with_higher_rates(
    plan: RunPlan, problem: Problem, settings: Settings
) -> tuple[Problem, list[str]]:
    """A start from u_t has order 2. For more, [pde] gives the higher derivatives. With a note."""
    order = _orders(plan, settings)[0] if plan.given.pde else "unknown"
    layers = max(plan.newest.get(u, 0) - plan.oldest.get(u, 0) for u in problem.rates)
    count = layers if isinstance(order, str) else ceil(order)
    if count <= 2 and layers <= 2:
        return problem, []
    known = {(u, 0): own for u, own in problem.initial.items()}
    known |= {(u, 1): own[0] for u, own in problem.rates.items()}
    derivatives = TimeDerivatives(plan.given, plan.time, known)
    try:
        rates = {u: [derivatives.of(u, k + 1) for k in range(count)] for u in problem.rates}
    except Undecided:
        cause = "[pde] and --initial do not give the higher derivatives in time"
        return problem, [f"the start may cost the scheme its order: {cause}"]
    return replace(problem, rates=rates), []


def _stability_note(plan: RunPlan, steps: Mapping[str, float], settings: Settings) -> str:
    case, names = plan.given, {axis.variable: axis.step for axis in plan.given.grid}
    ours = ", ".join(f"{names.get(x, f'the step in {x}')} = {h:.4g}" for x, h in steps.items())
    try:
        found = compute(von_neumann.find_range, case, settings, lattice_of(case).time)
    except (InputError, Undecided):
        return f"the step may be unstable, with {ours}; try more --steps"
    if found.exact and found.range == "stable for all steps":
        return (
            "the values grew and look wrong, though `verifier stability` finds the inner equations "
            f"{found.range}; check the ends and the data"
        )
    return (
        f"the step may be unstable: it has {ours}, and `verifier stability` finds the range: "
        f"{found.range}{'' if found.exact else ', in part'}"
        f"{'; that leaves out the ends' if any(max(own.at) for own in plan.ends.values()) else ''}"
    )


def _time_refinement(plan: RunPlan, settings: Settings) -> int | None:
    """How many time steps replace one as the space step is halved: both errors fall alike."""
    steps = [axis.step for axis in plan.given.grid if axis.variable == plan.time]
    is_tied = sum(axis.step in steps for axis in plan.given.grid) > 1
    if is_tied or not (plan.positions and plan.time):
        return 2
    in_time, in_space, *_ = _orders(plan, settings)
    if isinstance(in_time, str) or isinstance(in_space, str):
        return None
    return max(round(2 ** (in_space / in_time)), 2)


def _observed_order(errors: Sequence[float | None], size: float, steps: int) -> float | None:
    """From the two finest runs. Errors that are round-off have no order.

    A scheme may amplify round-off, but only a true error falls with the steps.
    """
    coarse, fine = [None, *errors][-2:]
    if not (coarse and fine):
        return None
    is_falling = coarse / 1.5 > fine > _ROUND_OFF_OF_A_STEP * max(steps, 1000) * size
    return log2(coarse / fine) if is_falling or min(coarse, fine) > _ROUND_OFF * size else None


def _plan_of(case: Case, has_given_ends: bool) -> RunPlan:
    from verifier.marching.continuous_plans import ContinuousPlan
    from verifier.marching.plans import Plan
    from verifier.marching.steady import SteadyPlan, is_steady

    if case.space.continuous:
        return ContinuousPlan(case)
    return SteadyPlan(case) if case.equations and is_steady(case, has_given_ends) else Plan(case)


def _prepared(plan: RunPlan, problem: Problem) -> March | Steady | Integration:
    from verifier.marching.continuous_plans import ContinuousPlan
    from verifier.marching.plans import Plan
    from verifier.marching.steady import Steady, SteadyPlan
    from verifier.marching.time_stepping import March

    if isinstance(plan, ContinuousPlan):
        from verifier.marching.integration import Integration  # SciPy's integrators load slowly.

        return Integration(plan, problem)
    return (
        Steady(plan, problem) if isinstance(plan, SteadyPlan) else March(cast(Plan, plan), problem)
    )


def run_case(
    case: Case,
    keywords: RunKeywords,
    solution: LatticeSolution | None,
    moved: Iterable[tuple[PointMap, PointMap]],
    refine: int,
    keep: bool,
    settings: Settings,
    progress: Callable[[int, int], None],
) -> Run:
    """`moved` has group elements, each with its inverse."""
    seconds, megabytes = given_limits(settings)
    if seconds or megabytes:  # As in a worker, loading the libraries does not count.
        import_module(f"verifier.marching.{'integration' if case.space.continuous else 'steady'}")
    watch = Watch(seconds, megabytes)
    watch.room_left()  # It refuses a limit that is passed already.
    work = partial(_watched, case, keywords, solution, moved, refine, keep, settings, progress)
    try:
        return watch.over(partial(work, watch), "within one step; use fewer --intervals")
    except MemoryError:
        raise LimitReached("the run has no more memory; use fewer --intervals") from None


def _watched(
    case: Case, keywords: RunKeywords, solution: LatticeSolution | None,
    moved: Iterable[tuple[PointMap, PointMap]], refine: int, keep: bool, settings: Settings,
    progress: Callable[[int, int], None], watch: Watch,
) -> Run:  # fmt: skip
    from verifier.marching.outcomes import change_between, joined, stacked

    keywords, refine = cast(RunKeywords, native(keywords)), native(refine)
    has_ends = bool(_lines(keywords.get("ends", ()), "ends", case))
    plan, is_continuous = _plan_of(case, has_ends), bool(case.space.continuous)
    problem, notes = read_problem(plan, keywords, solution), list[str]()
    if is_continuous and problem.velocity:
        raise InputError("in a continuous time the nodes rest; leave out --velocity")
    if is_continuous and refine > 1 and not case.grid:
        raise InputError("a chain has no step in space to halve; leave out --refine")
    for action, inverse in moved:
        if is_continuous or symbols_of(Index, problem.exact.values()):
            raise InputError(
                "--moved takes neither a continuous time nor a solution in the indices"
            )
        if problem.rates or not plan.time:
            raise InputError("--moved takes neither a steady problem nor a derivative in --initial")
        problem = seen_through(problem, case.space, plan.time, action, inverse)
    if problem.rates and not is_continuous:
        problem, notes = _with_higher_rates(plan, problem, settings)
    problem = problem.map(plan.turned)
    _require_sizes(plan, problem, refine)
    room = Room(
        watch.room_left(), f"is left of {watch.room_text}", keep and bool(plan.time), refine - 1
    )
    problem = replace(problem, room=room)

    march = _prepared(plan, problem)
    factor = _time_refinement(plan, settings) if refine > 1 and not is_continuous else 1
    if factor is None:
        notes.append("the orders in time and space are not known apart, so both steps are halved")
    counts, of_lattice = march.mesh.extent.intervals, list(march.mesh.notes())
    total = sum(counts[0] * (factor or 2) ** k for k in range(refine))
    runs, refinements = [], list[Refinement]()
    for k in range(refine):
        if k:
            march = _prepared(plan, problem := problem.refined(factor or 2))
        report = partial(_report, progress, watch, sum(own["steps"] for own in refinements), total)
        runs.append(run := march.run(keep and not k, report))
        steps, intervals, *_ = *march.mesh.extent.intervals, problem.intervals
        steps = steps if plan.time else 0
        refinements.append({"intervals": intervals, "steps": steps, "error": run.error})
        if k and not problem.exact and (change := change_between(plan, *runs[-2:])) is not None:
            refinements[-1]["change"] = change
        if not run.reason and (cause := watch.passed()):
            run.reason = f"{cause} within the last {'step' if plan.time else 'solve'}"
        if run.reason:
            break
    first, values = runs[0], joined(plan, runs[0].last)
    layers = stacked(plan, first.kept)
    reason = run.reason or watch.passed()
    errors = [own["error"] if problem.exact else own.get("change") for own in refinements]
    if is_continuous and not all(z and z > _INTEGRATED * first.size for z in errors[-2:]):
        errors = [None]
    if refine == 2 and not problem.exact:
        notes.append("without a formula the order takes three runs: give --refine 3")
    if run.seems_unstable:
        left = max(min(settings.timeout, watch.seconds_left), RANGES["timeout"][0])
        notes.append(_stability_note(plan, march.mesh.steps, replace(settings, timeout=left)))
    return Run(
        case=case.name,
        error=first.error,
        reason=reason,
        order=_observed_order(errors, first.size, refinements[-1]["steps"]),
        refinements=tuple(refinements),
        drift=first.drift,
        smallest_step=first.smallest_step,
        notes=(*of_lattice, *march.notes(), *notes),
        coordinates=tuple(march.mesh.axes),
        is_integrated=is_continuous,
        values=values,
        layers=layers,
        time_offsets=_time_offsets(march, values),
    )


def _time_offsets(march: March | Steady | Integration, names: Iterable[str]) -> dict[str, Fraction]:
    from verifier.marching.time_stepping import March

    if not isinstance(march, March):
        return {}
    parts = ((u, z) for u in names for z in (u, f"{u}_re") if z in march.fields)
    return {u: Fraction(k) for u, z in parts if (k := march.plan.last_known(z))}


def _require_sizes(plan: RunPlan, problem: Problem, refine: int) -> None:
    require_range("refine", refine, 1, _MOST_RUNS)
    require_range("steps", problem.steps, 1, _MOST_STEPS)
    widest = round(_MOST_POINTS ** (1 / max(len(plan.positions), 1))) >> (refine - 1)
    require_range("intervals", problem.intervals, 1, widest)
    for index, own in zip(plan.space.indices, plan.ranges, strict=True):
        if refine > 1 and own.length and not own.length.leaves:
            raise InputError(
                f"{plan.given.name}: {index} = {own} cannot be refined; write its range with a "
                'size, as in "0..N", and do not set that'
            )


def _report(
    progress: Callable[[int, int], None], watch: Watch, done: int, total: int, step: int
) -> None:
    progress(done + step, total)
    if done + step < total:
        watch.look()
