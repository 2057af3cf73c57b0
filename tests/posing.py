"""Schemes with ends, written briefly."""

import verifier

INDICES = {"t": "n", "x": "i", "y": "j", "z": "k"}
SIZES = {"i": "0..N", "j": "0..M", "k": "0..L"}
HEAT = "(u[n+1,i] - u)/dt = (u[n,i+1] - 2*u + u[n,i-1])/dx^2"
BACKWARD = "(u[n+1,i] - u)/dt = (u[n+1,i+1] - 2*u[n+1,i] + u[n+1,i-1])/dx^2"
STRING = "(u[n+1,i] - 2*u + u[n-1,i])/dt^2 = (u[n,i+1] - 2*u + u[n,i-1])/dx^2"
LAPLACIAN = "(u[i+1,j] - 2*u + u[i-1,j])/dx^2 + (u[i,j+1] - 2*u + u[i,j-1])/dy^2"
PLATE = (
    "(u[n+1,i,j] - u)/dt = (u[n,i+1,j] - 2*u + u[n,i-1,j])/dx^2"
    " + (u[n,i,j+1] - 2*u + u[n,i,j-1])/dy^2"
)
COLD = {"left": "u[n,0] = 0", "right": "u[n,N] = 0"}
MIRRORED = {"left": "u[n,-1] = u[n,1]", "right": "u[n,N+1] = u[n,N-1]"}


def posed(axes, inner, ends=(), dependent="u", **tables):
    """Each index of space runs from 0 to its size, unless `range` says otherwise."""
    grid = {x: {"index": INDICES[x]} for x in axes}
    ranges = {INDICES[x]: SIZES[INDICES[x]] for x in axes if x != "t"}
    equations = {"inner": inner} if isinstance(inner, str) else inner
    tables = {"grid": grid, "range": ranges, "dependent": list(dependent)} | tables
    return verifier.Scheme(equations | dict(ends), **tables)


def unit(axes, time=0.1, **setting):
    return {"range": [f"{x}=0..{time if x == 't' else 1}" for x in axes]} | setting
