"""A plane wave, polarised along x and travelling along z, scattered by a conducting unit sphere.

The surface current solves the electric field integral equation, by Galerkin's method with the RWG
function of each edge. Its far field is compared with the Mie series.
"""

import argparse
from typing import Any

import numpy as np
import scipy.sparse as sparse
import triangle_meshes
from scipy.special import spherical_jn, spherical_yn
from triangle_integrals import close_pairs, dot, laplace_integrals, longest_edge
from triangle_meshes import Array, Mesh

import sixlr
from sixlr import Quadrature, kernels


class Currents:
    """The RWG functions of a closed mesh. On a triangle, each is ±(y - corner) / (2 area)."""

    def __init__(self, mesh: Mesh) -> None:
        vertices, faces = mesh
        rule = Quadrature.from_triangles(*mesh, order=4)
        self.corners = vertices[faces]
        self.nodes = rule.points.reshape(len(faces), -1, 3)
        self.weights = rule.weights.reshape(len(faces), -1)
        ends = np.stack([np.roll(faces, -1, axis=1), np.roll(faces, 1, axis=1)], axis=-1)
        edges, numbers = np.unique(np.sort(ends).reshape(-1, 2), axis=0, return_inverse=True)
        self.midpoints = vertices[edges].mean(axis=1)
        # For each corner of each triangle: the edge opposite, and the factor of its function.
        self.edges = numbers.reshape(-1, 3)
        self.factors = np.sign(ends[..., 1] - ends[..., 0]) / (
            2 * self.weights.sum(axis=1)[:, None]
        )
        # By triangle, corner, node and axis.
        self.weighted = (self.nodes[:, None] - self.corners[:, :, None]) * (
            self.factors[:, :, None, None] * self.weights[:, None, :, None]
        )
        rows, cols = np.broadcast_arrays(
            self.edges[:, :, None, None],
            np.arange(self.nodes.size).reshape(self.nodes.shape)[:, None],
        )
        self.values = sparse.csr_array((self.weighted.ravel(), (rows.ravel(), cols.ravel())))

    def missed(self, k: float, a: Array, b: Array) -> Array:
        """Return what the rule misses between the three functions on triangles a and on b.

        The true entries have the kernel's two derivatives moved onto the functions.
        """
        d = self.nodes[a, :, None] - self.nodes[b, None]
        r = np.linalg.norm(d, axis=-1)
        inverse = np.divide(1, r, out=np.zeros_like(r), where=r > 0)
        wave, t = np.exp(1j * k * r) * inverse, inverse / k
        left, right = self.weighted[a], self.weighted[b]
        along = np.einsum("tiqk,tqrk->tiqr", left, d), np.einsum("tjrk,tqrk->tjqr", right, d)
        rule = np.einsum(
            "tiqk,tqr,tjrk->tij", left, wave * (1 + 1j * t - t**2), right, optimize=True
        )
        rule -= np.einsum(
            "tiqr,tqr,tjqr->tij", along[0], wave * (1 + 3j * t - 3 * t**2) * inverse**2, along[1]
        )

        potential, _, moment = laplace_integrals(self.nodes[a], self.corners[b, None])
        rest = np.where(r > 0, wave - inverse, 1j * k) * self.weights[b, None]
        potential, moment = potential + rest.sum(axis=2), moment - (rest[..., None] * d).sum(axis=2)
        ways = self.nodes[a, None] - self.corners[b, :, None]
        fields = (moment[:, None] + ways * potential[:, None, :, None]) * self.factors[
            b, :, None, None
        ]
        charges = (
            4
            * self.factors[a, :, None]
            * self.factors[b, None]
            * dot(self.weights[a], potential)[:, None, None]
        )
        exact = np.einsum("tiqk,tjqk->tij", left, fields) - charges / k**2
        return np.asarray((exact - rule) / (4 * np.pi))

    def correction(self, k: float) -> Any:
        """Return it for edges that are close. The derivatives move only onto whole functions."""
        rows, cols = close_pairs(self.midpoints, 2 * longest_edge(self.corners))
        close = sparse.csr_array((np.ones(len(rows)), (rows, cols)))
        sides = sparse.csr_array(
            (np.ones(self.edges.size), self.edges.ravel(), np.arange(0, self.edges.size + 1, 3))
        )
        a, b = (sides @ close @ sides.T).nonzero()
        parts = np.array_split(np.arange(len(a)), len(a) // 5000 + 1)
        entries = np.concatenate([self.missed(k, a[part], b[part]) for part in parts])
        rows, cols = np.broadcast_arrays(self.edges[a, :, None], self.edges[b, None])
        missed = sparse.csr_array((entries.ravel(), (rows.ravel(), cols.ravel()))).multiply(close)
        return (missed + missed.T) / 2


def require_suitable(mesh: Mesh, k: float) -> None:
    """Raise ValueError unless the edges suit the wavelength.

    The kernel's two derivatives outweigh its value by 1 / (k edge)², and so does the error of the
    rule. On spheres, that error passes the mesh's own where k edge falls below about 0.01.
    """
    edge = longest_edge(mesh[0][mesh[1]])
    if not 0.02 <= k * edge <= np.pi:
        cause, cells = (
            ("has under two edges a wavelength", "more")
            if k * edge > np.pi
            else ("breaks down at low frequency with this quadrature", "fewer")
        )
        raise ValueError(  # The range is rounded inward.
            f"at wavenumber {k:g} the equation {cause}. This mesh serves {0.0201 / edge:.3g} to "
            f"{3.13 / edge:.3g}; to go beyond that, use {cells} cells"
        )


def equation(currents: Currents, k: float) -> sixlr.Hierarchical:
    rwg = Quadrature.from_matrix(currents.nodes.reshape(-1, 3), currents.values)
    return sixlr.hierarchical(kernels.Maxwell(k), rwg, tol=1e-5, correction=currents.correction(k))


def far_field(mesh: Mesh, k: float, angles: Array) -> tuple[Array, sixlr.Hierarchical]:
    """Return the amplitude of exp(ikr) / r in the plane y = 0, and the matrix."""
    require_suitable(mesh, k)
    currents = Currents(mesh)
    points = currents.nodes.reshape(-1, 3)
    A = equation(currents, k)
    incident = np.outer(np.exp(1j * k * points[:, 2]), [1, 0, 0])
    coefficients = A.solve(-(currents.values @ incident.ravel()), tol=1e-6)
    sources = (currents.values.T @ coefficients).reshape(-1, 3)
    sine, cosine = np.sin(angles), np.cos(angles)
    waves = (
        np.exp(-1j * k * (np.outer(sine, points[:, 0]) + np.outer(cosine, points[:, 2]))) @ sources
    )
    return (cosine * waves[:, 0] - sine * waves[:, 2]) / (4 * np.pi), A


def mie(k: float, angles: Array) -> Array:
    """Return the same amplitude for the unit sphere, as a sum of multipoles."""
    cosine, total = np.cos(angles), np.zeros(len(angles), complex)
    before, pi = np.zeros_like(cosine), np.ones_like(cosine)
    for n in range(1, int(k + 4 * np.cbrt(k)) + 15):
        j, y = (
            np.array([f(n, k), f(n, k) + k * f(n, k, True)]) for f in (spherical_jn, spherical_yn)
        )
        magnetic, electric = j / (j + 1j * y)
        tau = n * cosine * pi - (n + 1) * before
        total += (2 * n + 1) / (n * (n + 1)) * (electric * tau + magnetic * pi)
        before, pi = pi, ((2 * n + 1) * cosine * pi - (n + 1) * before) / n
    return np.asarray(total / (-1j * k))


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wavenumber", type=float, default=2.0)
    parser.add_argument("--cells", type=int, default=12, help="the sphere gets 18 cells² edges")
    options = parser.parse_args(arguments)

    k, angles = options.wavenumber, np.linspace(0, np.pi, 91)
    try:
        found, A = far_field(triangle_meshes.sphere(options.cells), k, angles)
    except ValueError as refusal:
        raise SystemExit(str(refusal)) from refusal
    exact = mie(k, angles)
    error = np.linalg.norm(found - exact) / np.linalg.norm(exact)
    backscatter = 4 * np.pi * np.abs([found[-1], exact[-1]]) ** 2
    print(f"edges        {A.shape[0]:,}")
    print(f"error        {error:.1e} from the series")
    print(f"backscatter  {backscatter[0]:.4f}, against {backscatter[1]:.4f}")
    print(f"build        {A.report.seconds:.2f} s")


if __name__ == "__main__":
    main()
