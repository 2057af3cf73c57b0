"""When all roots of a polynomial lie in the closed unit disc: the recursion of Schur and Cohn.

For p = a_0 + ... + a_d g^d let p* be its conjugate with the coefficients reversed, and
p_1 = (p*(0) p - p(0) p*)/g. In Miller's form, the roots of p are in the disc exactly if
|a_d|^2 - |a_0|^2 > 0 and those of p_1 are, or if p_1 = 0 and those of p' are.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

from verifier import effort
from verifier.errors import TooLarge
from verifier.stability.cylindrical_decomposition import Poly, irreducible


class Complex(NamedTuple):
    real: Poly
    imaginary: Poly

    @property
    def is_zero(self) -> bool:
        return self.real.is_zero() and self.imaginary.is_zero()

    @property
    def conjugate(self) -> "Complex":
        return Complex(self.real, -self.imaginary)

    def times(self, other: "Complex") -> "Complex":
        if sum(map(len, self)) * sum(map(len, other)) > effort.MOST_SCHUR_COHN_PRODUCTS:
            raise TooLarge
        (a, b), (c, d) = self, other
        return Complex(a * c - b * d, a * d + b * c)

    def minus(self, other: "Complex") -> "Complex":
        return Complex(self.real - other.real, self.imaginary - other.imaginary)

    def map(self, change: Callable[[Poly], Poly]) -> "Complex":
        return Complex(change(self.real), change(self.imaginary))


def schur_cohn_conditions(
    polynomial: Sequence[Complex], normal: Callable[[Poly], Poly]
) -> list[Poly]:
    """Polynomials of which a negative one puts a root outside the disc. If none is 0, only that.

    The coefficients go by rising powers, and the last is not 0. `normal` must recognise zero.
    A common factor is taken out of each step and stays in the conditions as a square, so that they
    are 0 wherever the recursion would have taken another course.
    """
    own, found = list(polynomial), list[Poly]()
    removed = own[0].real * 0 + 1
    while len(own) > 1:
        first, last, degree = own[0], own[-1].conjugate, len(own) - 1
        following = [
            last.times(own[k]).minus(first.times(own[degree - k].conjugate)).map(normal)
            for k in range(1, degree + 1)
        ]
        if all(z.is_zero for z in following):
            own = [Complex(z.real * k, z.imaginary * k) for k, z in enumerate(own) if k]
        elif following[-1].is_zero:
            size = sum((z.real**2 + z.imaginary**2 for z in following), removed * 0)
            return [*found, normal(-size * removed**2)]
        else:
            found.append(normal(following[-1].real * removed**2))
            common = reduce(Poly.gcd, (part for z in following for part in z))
            for factor in irreducible([common]):
                removed *= 1 if (removed % factor).is_zero() else factor
            own = [Complex(z.real / common, z.imaginary / common) for z in following]
    return found
