"""Lie groups acting on a scheme: generators, their flows, point maps and exact solutions.

A generator is prolonged to the stencil, and Lie's criterion asks that it annihilate each equation
on the scheme. Flows are integrated in closed form where that can be proved, and are checked as
finite maps. `fuzz.py` tries random words in them. Start with `criterion.py`.
"""
