"""The classes that pickles of format version 2 name for sums and products."""

from typing import Any

from sixlr._expression import Expression
from sixlr._operator import _as_term, _Combined
from sixlr._operator import _Foreign as _Foreign


class _Sum(_Combined):
    def __setstate__(self, state: dict[str, Any]) -> None:
        operands = [_as_term(operand) for operand in state["_operands"]]
        weights = [weight for weight, _ in state.get("_terms", ())]
        super().__init__(Expression.of(operands, weights))
        object.__setattr__(self, "__class__", _Combined)


_Product = _Sum
