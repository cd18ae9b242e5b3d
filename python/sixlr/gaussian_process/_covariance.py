"""scikit-learn's kernels, taken apart into what sixlr runs natively."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.gaussian_process import kernels as theirs

from sixlr import kernels
from sixlr._inputs import Floats
from sixlr._scikit_learn import white_noise

Features = Callable[[Floats], Floats]


@dataclass(frozen=True)
class _Terms:
    """constant + stationary + noise I + U Uᵀ, with a few columns of U from each of `features`."""

    constant: float = 0
    stationary: kernels.Kernel | None = None
    noise: float = 0
    features: tuple[Features, ...] = ()
    is_tabulated: bool = False

    def __add__(self, other: "_Terms") -> "_Terms":
        both = [k for k in (self.stationary, other.stationary) if k is not None]
        return _Terms(
            self.constant + other.constant,
            sum(both[1:], both[0]) if both else None,
            self.noise + other.noise,
            self.features + other.features,
            self.is_tabulated or other.is_tabulated,
        )

    def times(self, factor: float) -> "_Terms":
        def scaled(f: Features) -> Features:
            return lambda x: np.sqrt(factor) * f(x)

        stationary = None if self.stationary is None or not factor else factor * self.stationary
        features = tuple(map(scaled, self.features)) if factor else ()
        return _Terms(
            factor * self.constant, stationary, factor * self.noise, features, self.is_tabulated
        )

    def at_zero(self, dim: int) -> float:
        return 0.0 if self.stationary is None else float(self.stationary(np.zeros((1, dim)))[0, 0])


def _product(a: _Terms, b: _Terms, dim: int) -> _Terms | None:
    def outer(f: Features, g: Features) -> Features:
        return lambda x: (f(x)[:, :, None] * g(x)[:, None]).reshape(len(x), -1)

    if any(p.features and (q.noise or q.stationary is not None) for p, q in ((a, b), (b, a))):
        return None
    both = None if a.stationary is None or b.stationary is None else a.stationary * b.stationary
    noise = a.noise * (b.noise + b.at_zero(dim)) + b.noise * a.at_zero(dim)
    features = tuple(outer(f, g) for f in a.features for g in b.features)
    rest = replace(a, constant=0).times(b.constant) + _Terms(0, both, noise, features)
    return b.times(a.constant) + rest


def _terms(k: Any, dim: int) -> _Terms | None:
    """Return None for a kernel that is not made of those. A subclass may mean anything."""
    kind = type(k)
    if kind in (theirs.Sum, theirs.Product):
        a, b = _terms(k.k1, dim), _terms(k.k2, dim)
        if a is None or b is None:
            return None
        return a + b if kind is theirs.Sum else _product(a, b, dim)
    if kind is theirs.Exponentiation and k.exponent in (1, 2, 3):
        return _terms(k.kernel if k.exponent == 1 else k.kernel * k.kernel ** (k.exponent - 1), dim)
    if kind is theirs.ConstantKernel:
        return _Terms(constant=float(k.constant_value))
    if kind is theirs.WhiteKernel:
        return _Terms(noise=float(k.noise_level))
    if kind is theirs.DotProduct:
        return _Terms(constant=float(k.sigma_0) ** 2, features=(lambda x: x,))
    if kind in (theirs.RBF, theirs.Matern):
        length, nu = np.squeeze(k.length_scale).astype(float), getattr(k, "nu", np.inf)
        if np.isinf(nu):
            return _Terms(stationary=kernels.Gaussian((np.sqrt(2) * length).tolist()))
        return _Terms(
            0, kernels.Matern(nu, length.tolist()), is_tabulated=nu not in (0.5, 1.5, 2.5)
        )
    if kind is theirs.RationalQuadratic:
        power = float(k.alpha)
        radial = kernels.Radial(
            lambda r: np.exp(-power * np.log1p(r * r / (2 * power))), k.length_scale
        )
        return _Terms(stationary=radial, is_tabulated=True)
    if kind is theirs.ExpSineSquared:
        width = float(k.length_scale)
        radial = kernels.Radial(
            lambda r: np.exp(-2 * (np.sin(np.pi * r) / width) ** 2), k.periodicity
        )
        return _Terms(stationary=radial, is_tabulated=True)
    return None


class Covariance:
    """A kernel as `field`, which is compressed, plus noise on the diagonal, plus U Uᵀ."""

    def __init__(self, kernel: Any, dim: int) -> None:
        self.kernel, self._terms = kernel, _terms(kernel, dim)
        self.field: Any = kernel
        self.is_stationary, self.is_formula = self._terms is not None, False
        """With a formula, every build of `field` has the same entries."""
        if self._terms is not None:
            stationary = self._terms.stationary
            self.field = 0 * kernels.Exponential() if stationary is None else stationary
            self.is_formula = not self._terms.is_tabulated

    def noise(self, x: Floats) -> Floats:
        noise = white_noise(self.kernel, x) if self._terms is None else self._terms.noise
        return np.full(len(x), noise, float)

    def features(self, x: Floats) -> Floats:
        terms = self._terms or _Terms()
        constant = np.full((len(x), int(terms.constant > 0)), np.sqrt(terms.constant))
        return np.hstack([constant, *(f(x) for f in terms.features)])
