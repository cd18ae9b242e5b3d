"""capytaine's Green function: its settings, its wave part, and a smoother table for that."""

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from sixlr._inputs import Array
from sixlr.hosts import _rankine
from sixlr.hosts._panels import SINGLE, Panels, Targets, batches, checked

_REFINEMENT = 4, 3  # Of the table's cells, along r and z. Its error falls as their cubes, to 1e-5.
_FADE = 2 * np.pi  # One wavelength, in the table's units.


class Sea(NamedTuple):
    """The keywords of the Green function, with its defaults."""

    free_surface: float = 0.0
    water_depth: float = np.inf
    wavenumber: float = 1.0

    @property
    def mirrors(self) -> tuple[float, ...]:
        """The heights of the free surface and the bottom, where there are any."""
        return tuple(z for z in (self.free_surface, -self.water_depth) if np.isfinite(z))

    @property
    def has_waves(self) -> bool:
        """Whether the Green function is more than its Rankine part."""
        return self.water_depth < np.inf or (bool(self.mirrors) and 0 < self.wavenumber < np.inf)

    def sum_images(self, values: Array) -> Array:
        """Return the Rankine part at some targets, given -1/(4πr) at them and at their images."""
        parts = values.reshape(1 + len(self.mirrors), -1, *values.shape[1:])
        signs = np.array([1, -1 if self.wavenumber == np.inf else 1, 1])
        return np.asarray(np.einsum("i,i...", signs[: len(parts)], parts))


def wave_part(green: Any, sea: Sea, targets: Targets, panels: Panels, adjoint: bool) -> Array:
    """Return S and K less their Rankine part and the jump, per unit area of the sources."""
    x, y = targets.faces_centers, panels.quadrature_points[0]
    # capytaine has a routine for this part alone, which is twice as quick. It is for deep water
    # and point sources, and is singular where a panel on the free surface meets its own centre.
    if sea.water_depth == np.inf and y.shape[1] == 1:
        pairs = x.T.repeat(len(y), axis=1).T, np.tile(y[:, 0].T, len(x)).T
        tiny = 1e-9 / sea.wavenumber
        if y[..., 2].max() < -tiny or abs(pairs[0] - pairs[1]).sum(axis=1).min() > tiny:
            value, gradient = green.fortran_core.interface.vectorized_wave_part_infinite_depth(
                *pairs,
                sea.wavenumber,
                *green.all_tabulation_parameters,
                green.gf_singularities_fortran_enum["low_freq"],
            )
            along = (
                targets.faces_normals[:, None] if adjoint else panels.faces_normals * (-1, -1, 1)
            )
            slope = (gradient.reshape(len(x), len(y), 3) * along).sum(axis=2)
            return np.asarray(np.array([value.reshape(slope.shape), slope]) * (-1 / (4 * np.pi)))
    settings = {"adjoint_double_layer": adjoint, "diagonal_term_in_double_layer": False}
    whole = np.array(green.evaluate(targets, panels, **sea._asdict(), **settings))
    images = _rankine.exact(green, targets.with_images(sea.mirrors), panels, adjoint)
    return np.asarray((whole - [sea.sum_images(each) for each in images]) / panels.faces_areas)


def direct_field(
    green: Any, sea: Sea, points: Array, panels: Panels, layer: int, v: Array
) -> Array:
    """Return a row of potentials, or three of velocities, from capytaine's own entries."""
    settings = {"early_dot_product": layer == SINGLE, "diagonal_term_in_double_layer": False}
    parts = [
        checked(green.evaluate(points[some], panels, **sea._asdict(), **settings)[layer]) @ v
        for some in batches(len(points))
    ]
    return np.atleast_2d(np.concatenate(parts, axis=-1))


def smoothed(green: Any) -> Any:
    """Return a copy of a Delhommeau function with a table of 120 MB, interpolated from its own."""
    integrals, shape = green.fortran_core.delhommeau_integrals, green.tabulation_grid_shape_index
    r, z = green.tabulated_r_range, green.tabulated_z_range
    table = green.tabulated_integrals.copy()
    # Beyond the table an asymptotic formula takes over. Fade into it, so that nothing jumps.
    for i in np.flatnonzero(r > r[-1] - _FADE):
        far = np.array([integrals.asymptotic_approximations(r[i], each) for each in z])
        table[i] += np.cos(np.pi / 2 * (r[-1] - r[i]) / _FADE) ** 2 * (far - table[i])

    new_r = integrals.default_r_spacing(_REFINEMENT[0] * len(r), r[-1], shape)
    new_z = integrals.default_z_spacing(_REFINEMENT[1] * len(z), z[-1], shape)
    fine = copy.copy(green)
    fine.tabulated_r_range, fine.tabulated_z_range = new_r, new_z
    fine.tabulated_integrals = np.empty((len(new_r), len(new_z), table.shape[2]), order="F")
    for each in range(table.shape[2]):
        along_z = make_interp_spline(np.log(-z), table[..., each], 5, axis=1)(np.log(-new_z))
        # In this variable the knots are about even. In r, the pole at 0 would ring throughout.
        along_r = make_interp_spline(np.log(r) + r, along_z, 5)
        fine.tabulated_integrals[..., each] = along_r(np.log(new_r) + new_r)
    # The fit for finite depth is random, so it must be shared.
    fine.find_best_exponential_decomposition = green.find_best_exponential_decomposition
    return fine
