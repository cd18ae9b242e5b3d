"""Facts about the installed build."""

from pathlib import Path

from sixlr import _core


class _Config(dict[str, object]):
    def __repr__(self) -> str:
        return "\n".join(f"{key}: {value}" for key, value in self.items())


def show_config() -> dict[str, object]:
    """Return how sixlr was built and which instruction set it runs, as a dict that prints readably.

    The key "isa" is "baseline", "avx2" or "avx512". The environment variable SIXLR_ISA, read at
    first use, forces one of "available_isas".
    """
    return _Config(_core.config())


def cmake_dir() -> str:
    """Return the directory to give CMake as `sixlr_DIR`, for `find_package(sixlr)`."""
    return str(Path(_core.__file__).parent / "lib" / "cmake" / "sixlr")
