"""Interning, and the cheap answers about a tree."""

import gc
import pickle
import weakref
from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from verifier.expressions.functions import EXP
from verifier.expressions.linear import affine_parts, curved_leaves
from verifier.expressions.tree import add, as_integer, multiply, number, parameter

SYMBOLS = list(map(parameter, "abc"))
TREES = st.recursive(
    st.sampled_from([*SYMBOLS, number(2), number(Fraction(-1, 3))]),
    lambda inner: st.one_of(
        st.builds(add, inner, inner),
        st.builds(multiply, inner, inner),
        inner.map(EXP),
        inner.map(lambda base: base**2),
    ),
    max_leaves=8,
)


def test_a_node_is_freed_with_its_last_user_and_then_made_anew():
    def build():
        return EXP(parameter("short-lived") + Fraction(12345, 67))

    old = weakref.ref(build())
    gc.collect()
    assert old() is None
    node = build()
    assert node is build() is pickle.loads(pickle.dumps(node))


def test_whole_numbers_are_one_node_however_they_come_about():
    half = number(Fraction(1, 2))
    assert half + half + 2 is 6 * half is number(3) is number(Fraction(3))
    assert (as_integer(6 * half), as_integer(half), as_integer(SYMBOLS[0])) == (3, None, None)


@given(TREES)
def test_the_curved_leaves_are_those_without_affine_parts(tree):
    assert curved_leaves(tree) == {z for z in tree.leaves if affine_parts(tree, z) is None}
