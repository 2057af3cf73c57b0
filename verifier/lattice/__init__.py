"""The one reading of a scheme, which every claim and command shares.

Start with `reading.py`. It says where the nodes lie (`geometry.py`), which index is time, which
values are carried from step to step and which an equation defines (`structural_analysis.py`), and
where the indices end (`extent.py`). `stages.py` writes the defined values out. Two analyses need
the nonlinear lattice equations too: `uniform.py` solves them for a lattice at rest, and
`differences.py` for one with small steps.
"""
