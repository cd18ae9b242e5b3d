"""Checked low-rank compression of kernel matrices, by Skeletonized Interpolation."""

from importlib import import_module as _import_module
from importlib.metadata import version as _version
from types import ModuleType as _ModuleType

from sixlr import bem, kernels
from sixlr._block import block
from sixlr._config import cmake_dir, show_config
from sixlr._domains import Box, Nodes
from sixlr._errors import (
    AccuracyWarning,
    ConvergenceError,
    Error,
    FormatError,
    SingularError,
    ToleranceError,
)
from sixlr._evaluate import evaluate
from sixlr._factorization import Factorization, SquareRoot
from sixlr._hierarchical import BlockInfo, Hierarchical, hierarchical
from sixlr._io import load, save
from sixlr._low_rank import LowRank, Skeleton, low_rank, skeletonize
from sixlr._operator import Operator
from sixlr._quadrature import Quadrature
from sixlr._report import Report
from sixlr._solve import SolveReport

__version__ = _version("sixlr")

__all__ = [
    "AccuracyWarning",
    "BlockInfo",
    "Box",
    "ConvergenceError",
    "Error",
    "Factorization",
    "FormatError",
    "Hierarchical",
    "LowRank",
    "Nodes",
    "Operator",
    "Quadrature",
    "Report",
    "SingularError",
    "Skeleton",
    "SolveReport",
    "SquareRoot",
    "ToleranceError",
    "bem",
    "block",
    "cmake_dir",
    "evaluate",
    "hierarchical",
    "kernels",
    "load",
    "low_rank",
    "save",
    "show_config",
    "skeletonize",
]


def __getattr__(name: str) -> _ModuleType:
    """Import these on first use: few need them, and some need an optional package."""
    if name in ("baselines", "gaussian_process", "interpolate", "mpi", "plot"):
        return _import_module(f"sixlr.{name}")
    raise AttributeError(f"module 'sixlr' has no attribute {name!r}")
