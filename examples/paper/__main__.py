"""Regenerate the figures of the paper, and print the numbers behind them."""

import argparse
import sys
import time
from importlib import import_module
from pathlib import Path

from tqdm import tqdm

EXPERIMENTS = ("interpolation", "geometries", "comparison", "arcs", "weights", "cost", "stability")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python examples/paper", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="smaller problems, for a smoke test")
    parser.add_argument(
        "--out", type=Path, default="build/paper", metavar="DIR", help="default: %(default)s"
    )
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=EXPERIMENTS)
    options = parser.parse_args()
    try:
        import_module("sixlr.plot")
        options.out.mkdir(parents=True, exist_ok=True)
    except (ImportError, OSError) as error:
        parser.error(str(error))

    # Python runs a directory with that directory on the path, and the package needs its parent.
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    start = time.perf_counter()
    for name in tqdm(options.only, desc="experiments", bar_format="{l_bar}{bar}| {n}/{total}"):
        experiment = import_module(f"paper.{name}")
        result = experiment.measure(options.quick)
        for title, figure in experiment.draw(result).items():
            figure.savefig(options.out / f"{title}.png", dpi=90)
        tqdm.write(f"\n== {name} ==\n{experiment.describe(result)}")
        sys.stdout.flush()
    print(f"\nWrote the figures to {options.out} in {time.perf_counter() - start:.0f} s.")


if __name__ == "__main__":
    main()
