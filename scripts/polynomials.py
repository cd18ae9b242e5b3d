"""Write cpp/src/simd/polynomials.hpp. Needs mpmath; run clang-format on the result."""

from collections.abc import Callable, Iterable
from pathlib import Path

import mpmath as mp

SWITCH = 2
SERIES_TERMS = 13
ENVELOPE_TERMS = 30
TARGET = Path(__file__).resolve().parent.parent / "cpp/src/simd/polynomials.hpp"

HEADER = f"""\
// Written by scripts/polynomials.py. Coefficients are lowest first.
//
//   |x| <= log(2) / 2:  exp x = kExp(x)
//   |t| <= 1 / 2:       sqrt(2) exp(i pi t) = kCosine(t^2) + i t kSine(t^2)
//                       The short ones do so to single precision.
//
// For the orders n = 0 and 1, with t = (x / 2)^2:
//
//   x <= {SWITCH}:  J_n = (x / 2)^n kJn(t)
//            Y_n = (2 / pi) (J_n log(x / 2) - n / x) + (x / 2)^n kYn(t)
//   x > {SWITCH}:   H_n = exp(i x) / sqrt(x) (kPn(s) + i kQn(s)), with s = {2 * SWITCH} / x - 1
#pragma once

namespace sixlr::detail::polynomials {{

inline constexpr double kSwitch = {SWITCH};
"""


def table(name: str, values: Iterable[mp.mpf]) -> str:
    return f"inline constexpr double {name}[] = {{{', '.join(repr(float(v)) for v in values)}}};\n"


def fit(exact: Callable[[mp.mpf], mp.mpf], lo: mp.mpf, hi: mp.mpf, terms: int) -> list[mp.mpf]:
    """The near-minimax polynomial on an interval, lowest coefficient first."""
    angles = [(k + mp.mpf(0.5)) / terms for k in range(terms)]
    nodes = [(hi + lo + (hi - lo) * mp.cospi(angle)) / 2 for angle in angles]
    powers = mp.matrix([[s**k for k in range(terms)] for s in nodes])
    return list(mp.lu_solve(powers, mp.matrix([exact(s) for s in nodes])))


def envelope(order: int, part: Callable[[mp.mpc], mp.mpf]) -> list[mp.mpf]:
    def exact(s: mp.mpf) -> mp.mpf:
        x = 2 * SWITCH / (s + 1)
        return part(mp.hankel1(order, x) * mp.sqrt(x) * mp.expj(-x))

    return fit(exact, -1, 1, ENVELOPE_TERMS)


def of_square(function: Callable[[mp.mpf], mp.mpf]) -> Callable[[mp.mpf], mp.mpf]:
    return lambda square: function(mp.sqrt(square))


def main() -> None:
    mp.mp.dps = 60
    text = HEADER + table("kExp", fit(mp.exp, -mp.ln2 / 2, mp.ln2 / 2, 12))
    cosine = of_square(lambda t: mp.sqrt(2) * mp.cospi(t))
    sine = of_square(lambda t: mp.sqrt(2) * mp.pi * mp.sincpi(t))
    for prefix, terms in (("k", 9), ("kShort", 5)):
        text += table(f"{prefix}Cosine", fit(cosine, 0, 0.25, terms))
        text += table(f"{prefix}Sine", fit(sine, 0, 0.25, terms))
    for n in (0, 1):
        j = [(-1) ** k / (mp.factorial(k) * mp.factorial(k + n)) for k in range(SERIES_TERMS)]
        y = [-c * (mp.digamma(k + 1) + mp.digamma(k + n + 1)) / mp.pi for k, c in enumerate(j)]
        text += table(f"kJ{n}", j) + table(f"kY{n}", y)
        text += table(f"kP{n}", envelope(n, mp.re)) + table(f"kQ{n}", envelope(n, mp.im))
    TARGET.write_text(text + "\n}  // namespace sixlr::detail::polynomials\n")


if __name__ == "__main__":
    main()
