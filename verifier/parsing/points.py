"""The grammar of lattice points, such as [n+1,i-1/2] and [n,N]."""

from fractions import Fraction

from verifier.errors import FormulaError
from verifier.expressions.conditions import linear_form
from verifier.expressions.sites import moved
from verifier.expressions.tree import (
    ONE,
    ZERO,
    Expr,
    Index,
    Parameter,
    index,
)
from verifier.parsing import input_limits
from verifier.parsing.comparisons import Comparisons
from verifier.parsing.tokens import Token


class Points(Comparisons):
    _in_point = False

    def _list(self, flatten: bool = False) -> list[tuple[Expr, int]]:
        """The entries between the next pair of brackets, each with its position.

        With `flatten`, a later entry may be a list too, as in Derivative(u, (x, 2)).
        """
        bracket = self.take("(", "[")
        assert bracket
        entries: list[tuple[Expr, int]] = []
        while not entries or self.take(","):
            position = self.next.position
            if flatten and entries and self.next.kind == "(":
                entries += self._list()
            else:
                entries.append((self.expression(), position))
        self._close(bracket.kind)
        return entries

    def _indexed(self, expr: Expr, first: Token) -> Expr:
        """Move the expression that began with `first` to the point in brackets, if one follows."""
        if self.next.kind != "[":
            return expr
        bracket, offsets = self.next.position, self._offsets()
        if self.scope.fixed:
            self.scope.fixed.enclose(range(first.position, bracket))
        return moved(expr, offsets, self.scope.space.indices)

    def _offsets(self) -> list[Fraction]:
        indices, start = self.scope.space.indices, self.next.position
        self._in_point = True
        entries = self._list()
        self._in_point = False
        example = f"[{','.join(indices)}]"
        if len(entries) != len(indices):
            given = "1 index is" if len(entries) == 1 else f"{len(entries)} indices are"
            cause = f"{given} given where the file declares {example}"
            raise FormulaError(cause, start)
        return [self._offset(name, *entry) for name, entry in zip(indices, entries, strict=True)]

    def _offset(self, name: str, entry: Expr, position: int) -> Fraction:
        scope = self.scope
        if all(isinstance(z, Parameter) for z in entry.leaves) and self._is_end(entry):
            entry = index(name) + self._from_the_end(name, entry, position)
        elif scope.fixed:
            scope.fixed.running.setdefault(name, []).append(position)
        form = linear_form(entry) or {}
        offset = Fraction(form.pop(ONE, 0))
        if form != {index(name): 1} or offset.denominator > 2:
            swapped = list(form.values()) == [1] and isinstance(next(iter(form)), Index)
            if swapped and offset.denominator <= 2:
                order = ",".join(scope.space.indices)
                raise FormulaError(f"the indices come in the order [{order}]", position)
            cause = (
                f"this index must be {name} plus or minus a whole number or a half, "
                f"as in {name}+1 or {name}-1/2"
            )
            raise FormulaError(cause, position)
        if abs(offset) > input_limits.MAX_OFFSET:
            cause = f"the shift exceeds the limit of {input_limits.MAX_OFFSET}"
            raise FormulaError(cause, position)
        return offset

    def _is_end(self, entry: Expr) -> bool:
        """Whether it looks like the number of a point, as 0 and N - 1/2 do."""
        form = linear_form(entry)
        return form is not None and all(Fraction(k).denominator <= 2 for k in form.values())

    def _from_the_end(self, name: str, entry: Expr, position: int) -> Expr:
        scope, fixed = self.scope, self.scope.fixed
        if name not in scope.ranges:
            cause = (
                f"this index must be {name} plus or minus a whole number or a half. For a value "
                f'at an end, say where {name} ends: under [range], write {name} = "0..N"'
            )
            if name == scope.space.indices[0] and entry is ZERO:
                cause += ". First values need not be in the file: `run --initial` takes them"
            raise FormulaError(cause, position)
        if fixed is None:
            cause = f"only an equation of a scheme can name a point at an end; write {name} here"
            raise FormulaError(cause, position)
        fixed.places.setdefault(name, []).append((entry, position))
        return entry - fixed.bases.get(name, entry)
