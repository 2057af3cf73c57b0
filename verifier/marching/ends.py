"""Which new values an implicit block solves for, and so at which end the others must be given.

With frozen coefficients the Jacobian is a Toeplitz matrix. Its inverse stays bounded only if the
offsets of the solved values add up to the winding number of the determinant of its symbol.
"""

from collections.abc import Mapping, Sequence

import numpy as np

Weights = Mapping[tuple[int, tuple[int, ...]], float]
"""An equation's mean slope, by the number of the unknown and its offset in space."""
_CIRCLE = np.exp(2j * np.pi * np.arange(513) / 512)


def solved_offsets(rows: Sequence[Weights]) -> list[list[int]]:
    """Equation i gives unknown i."""
    own = [{k: abs(w) for (j, k), w in row.items() if j == i} for i, row in enumerate(rows)]
    found = list(map(_middle, own))
    if len(found[0]) != 1 or (winding := _winding(rows)) is None:
        return found
    for offset, weights in zip(found, own, strict=True):
        wanted = offset[0] + winding - sum(k for (k,) in found)
        offset[0] = min(max(wanted, min(weights)[0]), max(weights)[0])
    return found


def _middle(weights: Mapping[tuple[int, ...], float]) -> list[int]:
    """Of two middles, the one towards the heaviest value."""
    heaviest = max(weights, key=weights.__getitem__)
    middle = [(min(k) + max(k)) / 2 for k in zip(*weights, strict=True)]
    return [
        int(np.ceil(m) if k > m else np.floor(m)) for m, k in zip(middle, heaviest, strict=True)
    ]


def _winding(rows: Sequence[Weights]) -> int | None:
    """None where the determinant comes too close to 0 for its angle to be followed."""
    symbol = np.zeros((len(_CIRCLE), len(rows), len(rows)), complex)
    for i, row in enumerate(rows):
        for (j, (k,)), weight in row.items():
            symbol[:, i, j] += weight * _CIRCLE**k
    with np.errstate(all="ignore"):
        determinant = np.linalg.det(symbol)
        turns = np.angle(determinant[1:] / determinant[:-1])
    is_clear = np.abs(determinant).min() > 1e-12 * np.abs(determinant).max()
    return round(turns.sum() / (2 * np.pi)) if is_clear and np.abs(turns).max() < 3 else None
