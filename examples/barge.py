"""The added mass and damping of a barge, by capytaine with sixlr as its matrix engine.

It needs `pip install capytaine`.
"""

import argparse
import math
from typing import Any

import capytaine
import xarray

from sixlr.hosts.capytaine import Engine


def barge(cells: int) -> Any:
    """Return a box of 60 m by 20 m with a draught of 5 m, and `cells` panels across its beam."""
    hull = capytaine.mesh_parallelepiped(
        size=(60, 20, 5),
        center=(0, 0, -2.5),
        resolution=(3 * cells, cells, math.ceil(cells / 4)),
        missing_sides={"top"},
    )
    return capytaine.FloatingBody(hull, capytaine.rigid_body_dofs(rotation_center=(0, 0, 0)))


def sweep(body: Any, omegas: list[float], engine: Any) -> Any:
    """Return the coefficients of all six motions at these frequencies."""
    problems = xarray.Dataset(coords={"omega": omegas, "radiating_dof": list(body.dofs)})
    solver = capytaine.BEMSolver(engine=engine)
    return solver.fill_dataset(problems, body, hydrostatics=False, progress_bar=False)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=26, help="26 gives 3,484 panels; 44, 9,680")
    parser.add_argument("--omega", type=float, nargs="+", default=[0.8], help="in rad/s")
    options = parser.parse_args(arguments)

    body = barge(options.cells)
    results = sweep(body, options.omega, Engine())
    print(f"{body.mesh.nb_faces:,} panels, in SI units\nomega  motion  added mass     damping")
    for omega in options.omega:
        for motion in body.dofs:
            own = results.sel(omega=omega, radiating_dof=motion, influenced_dof=motion)
            mass, damping = float(own.added_mass), float(own.radiation_damping)
            print(f"{omega:<6g} {motion:<6} {mass:11.4e} {damping:11.4e}")


if __name__ == "__main__":
    main()
