"""`verifier symmetries`, `verifier invariants` and `verifier invariantize`."""

from argparse import Namespace

from verifier.cli.common import case_of, require_writable, say, say_json, settings_of, write
from verifier.cli.main import AS_EXPECTED, UNDECIDED, complain
from verifier.reading.words import read_points
from verifier.reports.toml import toml_text
from verifier.workers import discoveries


def symmetries(options: Namespace) -> int:
    case = case_of(options)
    found = discoveries.symmetries(case, settings_of(options), options.degree, options.factor)
    if options.json:
        say_json({"case": case.name, **found})
    else:
        ansatz = f"polynomial coefficients of degree up to {found['degree']}"
        ansatz += f", times 1 or {' or '.join(found['factors'])}" * bool(found["factors"])
        notes = [
            f"Dimension {found['dimension']}: these are all the point symmetries with {ansatz}."
        ]
        if not found["complete"]:
            notes = [
                f"{found['dimension']} are proved, of at most {found['at_most']} with {ansatz}."
            ]
        elif not found["generators"]:
            notes = [
                f"There is no point symmetry with {ansatz}.",
                "--degree and --factor widen the search.",
            ]
        notes += ["Special values of the parameters may allow more; --set fixes one."] * bool(
            case.parameters
        )
        notes += [
            f"Of the file's generators, these survive: {', '.join(found['surviving']) or 'none'}."
        ] * bool(case.generators)
        table = {f"X{k}": generator for k, generator in enumerate(found["generators"], 1)}
        say(toml_text({"generators": table} if table else {}, tuple(notes)).rstrip())
    return AS_EXPECTED if found["complete"] else UNDECIDED


def invariants(options: Namespace) -> int:
    case = case_of(options)
    points = (
        []
        if options.stencil is None
        else read_points(options.stencil, case.space.indices, discoveries.MOST_STENCIL_POINTS)
    )
    found = discoveries.invariants(case, settings_of(options), points, options.on)
    if options.json:
        say_json({"case": case.name, **found})
        return AS_EXPECTED
    count = len(found["invariants"])
    notes = [
        f"dim M - rank Z = {found['dimension']} - {found['rank']} = {count}, "
        f"on {len(found['stencil'])} points."
    ]
    notes += ["The group is transitive here, so there is no invariant. Try a larger --stencil."] * (
        not count
    )
    notes += [
        f"The rank drops on the invariant manifold {equation}." for equation in found["manifolds"]
    ]
    if found["left_out"]:
        notes += [
            f"Left out, as the generators do not close with them: {', '.join(found['left_out'])}."
        ]
    names = {case.fresh_name(f"J{k}"): formula for k, formula in enumerate(found["abbreviated"], 1)}
    claim = {"names": list(names), **({"on": found["on"]} if found["on"] else {}), "complete": True}
    say(toml_text({"define": names, "invariants": claim} if names else {}, tuple(notes)).rstrip())
    return AS_EXPECTED


def invariantize(options: Namespace) -> int:
    require_writable(options)
    case = case_of(options)
    found = discoveries.invariantize(case, settings_of(options))
    if options.output or not options.json:
        write(options, found["toml"])
    if options.json:
        say_json({"case": case.name, **found})
    elif options.output:
        complain("\n".join(found["notes"]))
    return AS_EXPECTED
