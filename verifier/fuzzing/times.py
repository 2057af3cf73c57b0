"""Hypothesis strategies for group parameters. They shrink towards small whole numbers."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st


class Edge(NamedTuple):
    """A parameter that lies within 2^-closeness of the end of the flow's domain."""

    direction: int
    closeness: int


Time = Fraction | Edge
DrawnWord = list[tuple[str, Time]]


def times() -> st.SearchStrategy[Time]:
    signs = st.sampled_from((1, -1))
    moderate = st.builds(
        lambda a, b, sign: Fraction(sign * a, b), st.integers(1, 12), st.integers(1, 12), signs
    )
    small = st.builds(lambda time, k: time / 10**k, moderate, st.integers(1, 30))
    large = st.builds(lambda time, k: time * 10**k, moderate, st.integers(1, 3))
    return st.one_of(moderate, small, large, st.builds(Edge, signs, st.integers(1, 40)))


def words(generators: Sequence[str], longest: int = 4) -> st.SearchStrategy[DrawnWord]:
    return st.lists(st.tuples(st.sampled_from(generators), times()), min_size=1, max_size=longest)
