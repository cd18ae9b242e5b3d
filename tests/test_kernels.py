import dataclasses
import pickle

import mpmath as mp
import numpy as np
import pytest
from references import reference, relative

from sixlr import Quadrature, kernels

mp.mp.dps = 40
EPS = np.finfo(float).eps


def matern(nu, length):
    def value(r):
        s = mp.sqrt(2 * nu) * r / length
        return 2 ** (1 - mp.mpf(nu)) / mp.gamma(nu) * s**nu * mp.besselk(nu, s)

    return value


EXACT = {
    **{
        kernels.InverseDistance(p): lambda r, p=p: r ** -mp.mpf(p)
        for p in (1, 2, 3, 7, 0.5, 9, -1, -2, -5, -9)
    },
    kernels.Log(): mp.log,
    kernels.Exponential(0.7): lambda r: mp.exp(-r / 0.7),
    kernels.Gaussian(3): lambda r: mp.exp(-((r / 3) ** 2)),
    **{kernels.Matern(nu, 0.7): matern(nu, 0.7) for nu in (0.5, 1.5, 2.5)},
    kernels.Laplace3D(): lambda r: 1 / (4 * mp.pi * r),
    kernels.Laplace2D(): lambda r: -mp.log(r) / (2 * mp.pi),
    **{
        kernels.Helmholtz3D(k): lambda r, k=k: mp.exp(1j * mp.mpc(k) * r) / (4 * mp.pi * r)
        for k in (0, 2.5, -3, 10 + 1j, 2j, 1e9)
    },
    **{kernels.Helmholtz2D(k): lambda r, k=k: 0.25j * mp.hankel1(0, k * r) for k in (1, 30)},
}


@pytest.mark.parametrize("kernel", EXACT, ids=repr)
def test_values_are_within_a_few_ulp(kernel, rng):
    """Beyond what rounding r by one ulp already costs, as in exp(-r) or exp(ikr) at large r."""
    x = rng.normal(size=(61, 3)) * 10 ** rng.uniform(-3, 1.3, (61, 1))
    values = kernel(x, np.zeros((1, 3)))[:, 0]
    for point, value in zip(x, values, strict=True):
        r = mp.norm(mp.matrix(point.tolist()))
        exact = EXACT[kernel](r)
        sensitivity = abs(EXACT[kernel](r * (1 + mp.mpf(EPS))) - exact)
        assert abs(complex(value) - exact) <= 4 * EPS * abs(exact) + 3 * sensitivity


@pytest.mark.parametrize("kernel", [k for k in EXACT if k != kernels.Helmholtz3D(1e9)], ids=repr)
@pytest.mark.parametrize("dim", [1, 2, 3, 7])
def test_every_shape_and_coincident_points(kernel, dim, rng):
    for rows, cols in [(1, 1), (3, 9), (17, 2), (8, 33)]:
        x, y = rng.random((rows, dim)), rng.random((cols, dim))
        y[0] = x[0]
        assert relative(kernel(x, y), reference(kernel)(x, y)) < 1e-14


@pytest.mark.parametrize("unit", [1e-45, 1e-20, 1e-19, 1e19, 1e45])
def test_distances_beyond_the_range_of_float32(unit, rng):
    x, y = rng.random((2, 20, 3)) * unit
    kernel = kernels.InverseDistance()
    np.testing.assert_allclose(kernel(x, y), reference(kernel)(x, y), rtol=4 * EPS)


@pytest.mark.parametrize("k", [1e-30, 3, 1e17, 1e120])
def test_a_wave_keeps_its_modulus_at_any_phase(k, rng):
    r = rng.uniform(1, 2, 99)
    values = kernels.Helmholtz3D(k)(r, [0.0])[:, 0] * (4 * np.pi * r)
    np.testing.assert_allclose(abs(values), 1, rtol=8 * EPS)
    if k < 1:
        np.testing.assert_allclose(values.imag, k * r, rtol=8 * EPS)


@pytest.mark.parametrize("power", [0.5, -2.3, 5.9])
def test_powers_keep_their_digits_at_any_distance(power, rng):
    r = (
        2.0 ** rng.integers(-150, 150, 99) * rng.integers(1, 2**20, 99) / 2**20
    )  # Squares are exact.
    exact = [float(mp.mpf(value) ** -mp.mpf(power)) for value in r]
    np.testing.assert_allclose(kernels.InverseDistance(power)(r, [0.0])[:, 0], exact, rtol=4 * EPS)


@pytest.mark.parametrize("kernel", [kernels.Laplace3D(), kernels.Helmholtz3D(2)], ids=repr)
@pytest.mark.parametrize("place", [0, 9, 18])
def test_a_double_layer_that_overflows_is_refused(kernel, place, rng):
    x = rng.random((19, 3)) + 1
    x[place] = 1e-140
    layer = Quadrature(np.zeros((1, 3)), [1.0], [0, 1], np.ones((1, 3)))
    for sides in [(x, layer), (layer, x)]:
        with pytest.raises(ValueError, match="must be finite"):
            kernel(*sides)


def test_the_classes_from_the_cores_list_are_frozen_dataclasses_that_pickle():
    kernel = kernels.Matern(nu=1.5)
    assert repr(kernel) == "Matern(nu=1.5, length=1)"
    assert pickle.loads(pickle.dumps(kernel)) == dataclasses.replace(kernel, length=1.0)
    assert "Matérn" in kernels.Matern.__doc__
    with pytest.raises(dataclasses.FrozenInstanceError):
        kernel.nu = 2.5


def test_large_blocks_are_assembled_whole(rng):
    x, y = rng.random((1500, 2)), rng.random((1100, 2))
    assert relative(kernels.Log()(x, y), reference(kernels.Log())(x, y)) < 1e-15


@pytest.mark.parametrize(
    ("make", "kind", "words"),
    [
        (lambda: kernels.Gaussian(0), ValueError, "length"),
        (lambda: kernels.Exponential(np.inf), ValueError, "length"),
        (lambda: kernels.Matern(0), ValueError, "nu"),
        (lambda: kernels.InverseDistance(np.nan), ValueError, "power"),
        (lambda: kernels.InverseDistance("1"), TypeError, "power"),
        (lambda: kernels.Stokes2D(1j), TypeError, "viscosity must be a real"),
        (lambda: kernels.Helmholtz2D(0), ValueError, "k must be positive"),
        (lambda: kernels.Helmholtz3D(np.nan), ValueError, "k must be finite"),
        (lambda: kernels.InverseDistance(400)([0.0], [0.1]), ValueError, "infinite"),
    ],
)
def test_bad_parameters_are_named(make, kind, words):
    with pytest.raises(kind, match=words):
        make()
