"""What is remembered about a polynomial belongs to that polynomial and its ring."""

from verifier.exact.ring import Kind, Ring


def _generators(ring):
    return [ring.generator(ring.new(Kind.SYMBOL)).top for _ in range(2)]


def test_equal_text_in_two_rings_gives_factors_in_each():
    for ring in (Ring(), Ring(100)):
        x = ring.context.gen(3)
        content, factors = ring.factor(2 - 2 * x**2)
        assert content == -2
        assert sorted(map(str, factors)) == ["(g3 + 1, 1)", "(g3 - 1, 1)"]
        assert all(factor.context() is ring.context for factor, _ in factors)


def test_a_caller_may_change_what_it_is_given():
    ring = Ring()
    x, y = _generators(ring)
    polynomial = x**2 * y - 3 * y
    before = str([ring.degrees(polynomial), ring.terms(polynomial), ring.factor(polynomial)])
    ring.degrees(polynomial).clear()
    ring.terms(polynomial)[0][0].clear()
    ring.factor(polynomial)[1].clear()
    assert (
        str([ring.degrees(polynomial), ring.terms(polynomial), ring.factor(polynomial)]) == before
    )
    assert sorted(ring.degrees(polynomial).values()) == [1, 2]
