"""Write cpp/src/kernels/hankel_tables.hpp. Needs mpmath; run clang-format on the result."""

from collections.abc import Callable, Iterable
from pathlib import Path

import mpmath as mp

SWITCH = 2
SERIES_TERMS = 13
ENVELOPE_TERMS = 30
TARGET = Path(__file__).resolve().parent.parent / "cpp/src/kernels/hankel_tables.hpp"

HEADER = f"""\
// Written by scripts/hankel_tables.py. For the orders n = 0 and 1, with t = (x / 2)^2:
//
//   x <= {SWITCH}:  J_n = (x / 2)^n kJn(t)
//            Y_n = (2 / pi) (J_n log(x / 2) - n / x) + (x / 2)^n kYn(t)
//   x > {SWITCH}:   H_n = exp(i x) / sqrt(x) (kPn(s) + i kQn(s)), with s = {2 * SWITCH} / x - 1
#pragma once

namespace sixlr::detail::hankel {{

inline constexpr double kSwitch = {SWITCH};
"""


def table(name: str, values: Iterable[mp.mpf]) -> str:
    return f"inline constexpr double {name}[] = {{{', '.join(repr(float(v)) for v in values)}}};\n"


def envelope(order: int, part: Callable[[mp.mpc], mp.mpf]) -> list[mp.mpf]:
    """The near-minimax polynomial in s, lowest coefficient first."""

    def exact(s: mp.mpf) -> mp.mpf:
        x = 2 * SWITCH / (s + 1)
        return part(mp.hankel1(order, x) * mp.sqrt(x) * mp.expj(-x))

    nodes = [mp.cospi((k + mp.mpf(0.5)) / ENVELOPE_TERMS) for k in range(ENVELOPE_TERMS)]
    powers = mp.matrix([[s**k for k in range(ENVELOPE_TERMS)] for s in nodes])
    return list(mp.lu_solve(powers, mp.matrix([exact(s) for s in nodes])))


def main() -> None:
    mp.mp.dps = 60
    text = HEADER
    for n in (0, 1):
        j = [(-1) ** k / (mp.factorial(k) * mp.factorial(k + n)) for k in range(SERIES_TERMS)]
        y = [-c * (mp.digamma(k + 1) + mp.digamma(k + n + 1)) / mp.pi for k, c in enumerate(j)]
        text += table(f"kJ{n}", j) + table(f"kY{n}", y)
        text += table(f"kP{n}", envelope(n, mp.re)) + table(f"kQ{n}", envelope(n, mp.im))
    TARGET.write_text(text + "\n}  // namespace sixlr::detail::hankel\n")


if __name__ == "__main__":
    main()
