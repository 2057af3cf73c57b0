"""Every public name explains itself in help(), with an example that runs."""

import doctest
import inspect
import re

import pytest

import verifier
from verifier import strategies

LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
EXPORTED = {name: getattr(m, name) for m in (verifier, strategies) for name in m.__all__}
MEMBERS = {
    f"{owner}.{name}": member
    for owner, kind in EXPORTED.items()
    if inspect.isclass(kind)
    for base in kind.__mro__
    for name, member in vars(base).items()
    if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property))
}
DOCS = {name: inspect.cleandoc(item.__doc__ or "") for name, item in (EXPORTED | MEMBERS).items()}
DOCS["verifier"] = verifier.__doc__


def _examples(name):
    return doctest.DocTestParser().get_doctest(DOCS[name], {"verifier": verifier}, name, name, 0)


@pytest.mark.parametrize("name", DOCS)
def test_the_summary_says_more_than_the_name(name):
    summary = DOCS[name].partition("\n")[0].lower()
    assert not summary.startswith(f"{name.lower()}("), "a dataclass's own docstring"
    assert len(set(re.findall("[a-z]+", summary)) - set(re.findall("[a-z]+", name.lower()))) >= 5


@pytest.mark.parametrize("name", DOCS)
def test_it_has_an_example_that_runs(name, tmp_path, monkeypatch):
    """A member may be shown in the example of its class, and an error where it is raised."""
    monkeypatch.chdir(tmp_path)
    owner, _, member = name.rpartition(".")
    if _examples(name).examples:
        assert doctest.DocTestRunner(optionflags=LOOSELY).run(_examples(name)).failed == 0
    elif owner:
        assert any(re.search(rf"(\.|def ){member}\b", e.source) for e in _examples(owner).examples)
    else:
        raised = "".join(e.exc_msg or "" for other in DOCS for e in _examples(other).examples)
        kinds = [EXPORTED[kind] for kind in re.findall(r"verifier\.errors\.(\w+)", raised)]
        assert any(issubclass(kind, EXPORTED[name]) for kind in kinds)
