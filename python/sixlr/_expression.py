"""Sums and products of operators, on one machine or over MPI, which are applied and never formed.

An operator that is updated in a loop nests as deep as the loop is long, so nothing here recurses.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sixlr import _core
from sixlr._inputs import Array
from sixlr._report import Report


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """The weighted sum of its operands, or without weights their product.

    An operand is an expression, or an operator with `_apply(operand, transpose)`.
    """

    operands: tuple[Any, ...]
    weights: tuple[complex, ...]
    shape: tuple[int, int]
    is_complex: bool
    depth: int
    transposes: bool = False
    conjugates: bool = False

    @staticmethod
    def of(operands: Sequence[Any], weights: Sequence[complex] = ()) -> "Expression":
        """The shapes must fit."""
        depths = [_depth(part) for part in operands]
        if weights and depths[-1] > depths[0]:  # No partial sum then waits on every level.
            operands, weights = operands[::-1], weights[::-1]
        is_complex = any(isinstance(weight, complex) for weight in weights) or any(
            part.is_complex if isinstance(part, Expression) else part.dtype.kind == "c"
            for part in operands
        )
        shape = operands[0].shape[0], operands[-1].shape[1]
        return Expression(tuple(operands), tuple(weights), shape, is_complex, max(depths) + 1)

    def flipped(self, transpose: bool, conjugate: bool) -> "Expression":
        return replace(
            self,
            shape=self.shape[::-1] if transpose else self.shape,
            transposes=self.transposes != transpose,
            conjugates=self.conjugates != conjugate,
        )

    def apply(self, operand: Array, transpose: bool) -> Array:
        values = [operand]
        calls = [self._steps(values, transpose, 1.0)]
        while calls:
            part, transpose, scale = next(calls[-1], (None, False, 1.0))
            if part is None:
                calls.pop()
            elif isinstance(part, Expression):
                calls.append(part._steps(values, transpose, scale))
            else:
                values[-1] = scale * part._apply(values[-1], transpose)
        return values[0]

    def _steps(
        self, values: list[Array], transpose: bool, scale: complex
    ) -> Iterator[tuple[Any, bool, complex]]:
        """Replace the last value by its scaled product. Yield each operand that is to do the same.

        A scale goes to the shallowest factor. In a long chain it then stays beside the operator
        that it balances, and nothing overflows that would not in dense arithmetic.
        """
        transpose = transpose != self.transposes
        if self.conjugates:
            values[-1], scale = values[-1].conj(), scale.conjugate()
        if self.weights:
            total: Any = 0
            for k, (weight, term) in enumerate(zip(self.weights, self.operands, strict=True), 1):
                if k < len(self.weights):
                    values.append(values[-1])
                yield term, transpose, scale * weight
                total = total + values.pop()
            values.append(total)
        else:
            order = range(len(self.operands))
            shallowest = min(order, key=lambda k: _depth(self.operands[k]))
            for k in order if transpose else reversed(order):
                yield self.operands[k], transpose, scale if k == shallowest else 1.0
        if self.conjugates:
            values[-1] = values[-1].conj()

    def sum_over_terms(self, entries: Callable[[Any], Array]) -> Array:
        """Return the dense matrix or the diagonal, given that of each operator and product."""
        total: Any = 0
        waiting: list[tuple[complex, Any, bool, bool]] = [(1.0, self, False, False)]
        while waiting:
            weight, term, transposes, conjugates = waiting.pop()
            if isinstance(term, Expression) and term.weights:
                flips = transposes != term.transposes, conjugates != term.conjugates
                for own, part in zip(term.weights, term.operands, strict=True):
                    waiting.append((weight * (own.conjugate() if flips[1] else own), part, *flips))
            else:
                values = entries(term).T if transposes else entries(term)
                total = total + weight * (values.conj() if conjugates else values)
        return np.asarray(total)

    def _nodes(self) -> tuple[list[Any], list["Expression"]]:
        """Return each operator once, and each expression once and after its operands."""
        seen: dict[int, Any] = {}
        waiting = [self]
        while waiting:
            if id(node := waiting.pop()) not in seen:
                seen[id(node)] = node
                waiting += node.operands if isinstance(node, Expression) else ()
        operators = [node for node in seen.values() if not isinstance(node, Expression)]
        expressions = [node for node in seen.values() if isinstance(node, Expression)]
        return operators, sorted(expressions, key=lambda node: node.depth)

    def in_core(self) -> _core.Operator:
        """Return the same, on one machine, as the core's solvers take it."""
        operators, expressions = self._nodes()
        made: dict[int, _core.Operator] = {id(part): part._in_core() for part in operators}
        for node in expressions:
            first, *others = (made[id(part)] for part in node.operands)
            weight, *weights = node.weights or (1.0,)
            if not others:
                first = _core.combined([first], [weight], node.is_complex)
            for k, other in enumerate(others):
                pair = [weight if k == 0 else 1.0, weights[k]] if weights else []
                first = _core.combined([first, other], pair, node.is_complex)
            flips = node.transposes, node.conjugates
            made[id(node)] = _core.flipped(first, *flips) if any(flips) else first
        return made[id(self)]

    @property
    def nbytes(self) -> int:
        return sum(operator.nbytes for operator in self._nodes()[0])

    @property
    def report(self) -> Report:
        """The error is NaN unless this is a multiple: the operands' may be large beside it."""
        operators, expressions = self._nodes()
        reports: list[Report] = [operator.report for operator in operators]
        if all(len(node.operands) == 1 for node in expressions):
            return reports[0]
        evaluations = sum(report.evaluations for report in reports)
        return Report(float("nan"), evaluations, sum(report.seconds for report in reports))

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a flat list, in which operands are given by their places."""
        operators, expressions = self._nodes()
        places = {id(node): place for place, node in enumerate(operators + expressions)}
        return _rebuilt, (
            operators,
            [
                vars(node) | {"operands": [places[id(part)] for part in node.operands]}
                for node in expressions
            ],
        )


def _depth(part: object) -> int:
    return part.depth if isinstance(part, Expression) else 0


def _rebuilt(operators: list[Any], expressions: list[dict[str, Any]]) -> Any:
    nodes = list(operators)
    for fields in expressions:
        operands = tuple(nodes[place] for place in fields["operands"])
        nodes.append(replace(Expression(**fields), operands=operands))
    return nodes[-1]
