"""Dense kernel matrices and geometries in NumPy and SciPy, independent of sixlr's core."""

import numpy as np
import scipy
import scipy.special
from scipy.spatial.distance import cdist

from sixlr import kernels

SCIPY = tuple(map(int, scipy.__version__.split(".")[:2]))


def radial(profile, at_zero=0.0):
    def dense(x, y):
        r = cdist(np.reshape(x, (len(x), -1)), np.reshape(y, (len(y), -1)))
        return np.where(r > 0, profile(np.where(r > 0, r, 1.0)), at_zero)

    return dense


def matern(nu, length):
    def profile(r):
        s = np.sqrt(2 * nu) * r / length
        return {0.5: 1, 1.5: 1 + s, 2.5: 1 + s + s * s / 3}[nu] * np.exp(-s)

    return radial(profile, 1.0)


def any_matern(nu, t):
    s = np.sqrt(2 * nu) * np.where(t > 0, t, 1)
    return np.where(
        t > 0, 2 ** (1 - nu) / scipy.special.gamma(nu) * s**nu * scipy.special.kv(nu, s), 1
    )


def elastic(diagonal, factor):
    def dense(x, y):
        d, s = x[:, None] - y, inverse_distance(x, y)[..., None, None]
        blocks = factor * (diagonal * np.eye(3) * s + d[..., :, None] * d[..., None, :] * s**3)
        return interleaved(blocks)

    return dense


def plane_stokes(viscosity):
    def dense(x, y):
        unit = (x[:, None] - y) * inverse_distance(x, y)[..., None]
        blocks = unit[..., :, None] * unit[..., None, :]
        blocks -= radial(np.log)(x, y)[..., None, None] * np.eye(2)
        return interleaved(blocks) / (4 * np.pi * viscosity)

    return dense


inverse_distance = radial(lambda r: 1 / r)


def interleaved(blocks):
    """From a (p, q) matrix for each pair of points to one matrix."""
    m, n, p, q = blocks.shape
    return blocks.transpose(0, 2, 1, 3).reshape(m * p, n * q)


def maxwell(k):
    def dense(x, y):
        s = inverse_distance(x, y)[..., None, None]
        unit, t = (x[:, None] - y)[..., None] * s, s / k
        dyad = (1 + 1j * t - t**2) * np.eye(3) - (1 + 3j * t - 3 * t**2) * unit * unit.swapaxes(
            2, 3
        )
        return interleaved(reference(kernels.Helmholtz3D(k))(x, y)[..., None, None] * dyad)

    return dense


def stresslet(x, y):
    """Three rows and nine columns per point. The columns meet the density times the normal."""
    d = x[:, None] - y
    blocks = np.einsum("ij,ija,ijb,ijc->ijabc", inverse_distance(x, y) ** 5, d, d, d)
    return interleaved(blocks.reshape(len(x), len(y), 3, 9)) * 3 / (4 * np.pi)


def reference(kernel):
    """The dense counterpart of a built-in kernel."""
    match kernel:
        case kernels.InverseDistance(power):
            return radial(lambda r: r**-power, float(power == 0))
        case kernels.Log():
            return radial(np.log)
        case kernels.Exponential(length):
            return matern(0.5, length)
        case kernels.Gaussian(length):
            return radial(lambda r: np.exp(-((r / length) ** 2)), 1.0)
        case kernels.Matern(nu, length):
            return matern(nu, length)
        case kernels.Laplace3D():
            return radial(lambda r: 1 / (4 * np.pi * r))
        case kernels.Laplace2D():
            return radial(lambda r: -np.log(r) / (2 * np.pi))
        case kernels.Helmholtz3D(k):
            return radial(lambda r: np.exp(1j * k * r) / (4 * np.pi * r))
        case kernels.Helmholtz2D(k):
            return radial(lambda r: 0.25j * scipy.special.hankel1(0, k * r))
        case kernels.Stokes(viscosity):
            return elastic(1, 1 / (8 * np.pi * viscosity))
        case kernels.Stokes2D(viscosity):
            return plane_stokes(viscosity)
        case kernels.Kelvin(shear, poisson):
            return elastic(3 - 4 * poisson, 1 / (16 * np.pi * shear * (1 - poisson)))
        case kernels.Maxwell(k):
            return maxwell(k)
    raise TypeError(kernel)


def wendland(radius):
    """A kernel that is exactly zero beyond `radius`."""
    return radial(lambda r: np.maximum(1 - r / radius, 0) ** 4 * (1 + 4 * r / radius), 1.0)


def spherical(t):
    """The covariance of geostatistics that reaches zero, with a kink, at t = 1."""
    t = np.minimum(t, 1)
    return (1 - t) ** 2 * (1 + t / 2)


def periodic_distance(x, y):
    """In the unit box, whose opposite faces meet."""
    gaps = (np.abs(a[:, None] - b) for a, b in zip(x.T, y.T, strict=True))
    return np.sqrt(sum(np.minimum(gap, 1 - gap) ** 2 for gap in gaps))


def great_circle(x, y):
    """Between longitudes and latitudes in degrees, as a share of the way to the antipode."""

    def on_globe(degrees):
        lon, lat = np.radians(degrees).T
        return np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]

    x, y = on_globe(x), on_globe(y)
    return np.arctan2(cdist(x, y), cdist(x, -y)) * 2 / np.pi


def stations(n, rng):
    """Longitudes and latitudes, even over the globe."""
    return np.c_[rng.uniform(-180, 180, n), np.degrees(np.arcsin(rng.uniform(-1, 1, n)))]


def equilibrating_scales(dense):
    """For the rows and the columns, by Ruiz's iteration on the whole matrix."""
    sizes, rows, cols = np.abs(dense), np.ones(dense.shape[0]), np.ones(dense.shape[1])
    for _ in range(20):
        down, across = (np.where(top > 0, top, 1) ** -0.5 for top in (sizes.max(1), sizes.max(0)))
        if max(np.abs(np.log(down)).max(), np.abs(np.log(across)).max()) < 0.1:
            break
        # Entries that need larger scales have lost their digits to underflow.
        down, across = np.minimum(down, 1e145 / rows), np.minimum(across, 1e145 / cols)
        sizes *= down[:, None]
        sizes *= across
        rows, cols = rows * down, cols * across
    return rows, cols


def entries_of(dense, **options):
    return kernels.Entries(lambda rows, cols: dense[np.ix_(rows, cols)], dense.dtype, **options)


def relative(approx, exact):
    top = np.abs(exact).max(initial=0)
    if top == 0:
        return np.inf if np.any(approx) else 0.0
    return np.linalg.norm((approx - exact) / top) / np.linalg.norm(exact / top)


def svd_rank(dense, tol):
    values = np.linalg.svd(dense, compute_uv=False)
    tail = np.sqrt(np.cumsum((values[::-1] / values[0]) ** 2)[::-1])
    return int((tail > tol * tail[0]).sum())


def square(n, corner=0.0):
    t = np.linspace(0, 1, n)
    return np.stack(np.meshgrid(t, t), -1).reshape(-1, 2) + corner


def sphere(n):
    """Fibonacci points on the unit sphere."""
    height = 1 - (2 * np.arange(n) + 1) / n
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(n), np.sqrt(1 - height**2)
    return np.c_[radius * np.cos(angle), radius * np.sin(angle), height]


def plummer(n, rng):
    """A star cluster, with a dense core and a sparse halo."""
    ways = rng.normal(size=(n, 3))
    radii = 0.05 / np.sqrt(rng.random((n, 1)) ** (-2 / 3) - 1)
    return radii * ways / np.linalg.norm(ways, axis=1, keepdims=True)


def rotation(dim, rng):
    return np.linalg.qr(rng.normal(size=(dim, dim)))[0]
