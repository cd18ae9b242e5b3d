"""What the objects that can be saved share: their kernel, and pickling."""

import io
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, ClassVar, NoReturn, TypeVar

from sixlr import _core
from sixlr._kernel import as_kernel, kernels_for_loading
from sixlr._kernel_base import is_native

_Self = TypeVar("_Self")


class _Trial(pickle.Pickler):
    """Pickles a kernel for nothing, up to the matrices that it leads to."""

    def __init__(self) -> None:
        super().__init__(io.BytesIO())
        self.reaches_a_matrix = False

    def persistent_id(self, item: object) -> int | None:
        if not isinstance(item, Stored):
            return None
        self.reaches_a_matrix = True
        return 0


class Stored:
    """Holds an object of the core, and the caller's kernel behind it."""

    _kinds: ClassVar[dict[str, type["Stored"]]] = {}
    _kernel: Any

    def __init_subclass__(cls) -> None:
        Stored._kinds.setdefault(cls.__name__, cls)

    def __init__(self, native: Any, kernel: object) -> None:
        raise NotImplementedError

    def __copy__(self: _Self) -> _Self:
        return self  # It is immutable, and a copy by pickling could lose its kernel.

    def __deepcopy__(self: _Self, memo: object) -> _Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        data, kernel, trial = _core.to_bytes(self._native), self._kernel, _Trial()
        if is_native(kernel):  # The data hold all of it.
            return _unpickle, (data, None)
        try:
            trial.dump(kernel)
        except (pickle.PicklingError, AttributeError, TypeError):
            # A lambda is left behind where the entries are held. Otherwise the caller's pickler
            # gets to try it: cloudpickle, for one, can.
            with suppress(ValueError):
                _core.from_bytes(data, [])
                return _unpickle, (data, None)
        else:
            if not trial.reaches_a_matrix:
                return _unpickle, (data, kernel)
        # The kernel may lead back here, as the method of this object's owner does. It is then
        # only half made when this one is unpickled, so reading the data waits for their first use.
        layout = {name: getattr(self, name) for name in ("_shape", "_dtype") if hasattr(self, name)}
        return _unread, (type(self), data, layout), kernel, None, None, _set_kernel

    # A constructor sets these two, so only a result of _unread gets here.

    @cached_property
    def _native(self) -> Any:
        if (data := vars(self).get("_data")) is not None:  # Another thread may have been first.
            vars(self)["_native"] = _core.from_bytes(data, kernels_for_loading(self._kernel))
            vars(self).pop("_data", None)
        return vars(self)["_native"]

    @cached_property
    def _operator(self) -> _core.Operator:
        operator: _core.Operator = self._native.operator()
        return operator


class Unsavable:
    """The base of the distributed operators, which `save` knows without importing MPI."""

    def __reduce__(self) -> NoReturn:
        raise TypeError("a distributed matrix cannot be saved or pickled; build it again")


def public_object(native: object, kernel: object = None) -> Any:
    """Return the one for an object of the core; their classes have the same names."""
    return Stored._kinds[type(native).__name__](native, kernel)


def loaded(read: Callable[[list[_core.Kernel]], object], kernel: object) -> Any:
    held = None if kernel is None else as_kernel(kernel)
    return public_object(read(kernels_for_loading(held)), held)


def _unpickle(data: bytes, kernel: object) -> Any:
    return loaded(partial(_core.from_bytes, data), kernel)


def _unread(kind: Any, data: bytes, layout: dict[str, Any]) -> Any:
    unread = kind.__new__(kind)
    if layout:
        unread.__setstate__(layout)
    unread._data = data
    return unread


def _set_kernel(unread: Stored, kernel: object) -> None:
    unread._kernel = kernel
