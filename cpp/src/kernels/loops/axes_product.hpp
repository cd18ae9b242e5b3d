// KernelRoutines::multiply for points that are taken along all axes.
#pragma once

#include "kernels/loops/axes_tile.hpp"
#include "kernels/loops/formula_loops.hpp"
#include "kernels/loops/single_inverse.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// As multiply_axes, for a tile of factor / r in space, whose slope is a multiple of its cube. The
/// axes are at x, or else at y.
template <bool AtX, class Real>
SIXLR_FLATTEN void multiply_inverse_axes(const Real* values, double factor, const PointRange x,
                                         const Planes on_x, const PointRange y, const Planes on_y) {
  using Rows = Lanes<2 * kWidth <= kOverread ? 2 : 1>;  // Sides are padded to kOverread.
  const double slope_over_cube = -1 / (factor * factor);
  for (Index i = 0; i < x.size; i += Rows::kSize) {
    Rows sum = 0.0;
    Rows cubes[3] = {0.0, 0.0, 0.0};  // The sums that lack that multiple.
    for (Index j = 0; j < y.size; ++j) {
      const Rows value = Rows::each([&](int k) SIXLR_LAMBDA {
        return load_doubles(values + i + k * kWidth + j * x.size).part[0];
      });
      auto d = [&](int k) SIXLR_LAMBDA {
        return Rows::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride];
      };
      auto input = [&](int k) SIXLR_LAMBDA { return on_y.in[j + k * on_y.plane]; };
      if constexpr (AtX) {
        const Rows term = value * input(0);
        const Rows outward = term * (value * value);
        sum = sum + term;
#pragma GCC unroll 3
        for (int k = 0; k < 3; ++k) cubes[k] = fma(outward, d(k), cubes[k]);
      } else {
        const Rows along = fma(d(2), input(2), fma(d(1), input(1), d(0) * input(0)));
        sum = fma(value, input(3), sum);
        cubes[0] = fma(value * value * value, along, cubes[0]);
      }
    }
    auto add_to = [&](int k, Rows term) SIXLR_LAMBDA {
      double* const out = on_x.out + i + k * on_x.plane;
      (Rows::load(out) + term).store(out);
    };
    for (int k = 0; k < 3 && AtX; ++k) add_to(k, cubes[k] * slope_over_cube);
    AtX ? add_to(3, sum) : add_to(0, minus_product(cubes[0], slope_over_cube, sum));
  }
}

/// One way, from y to x.
inline void multiply_along_axes(FormulaRef formula, PointRange x, Planes on_x, PointRange y,
                                Planes on_y) {
  constexpr Index kHeight = Wide::kSize;
  constexpr Index kColumns = Tile::kEntries / kHeight;
  const TileMaker make(formula, x, y);
  const Index planes = make.is_complex() ? 2 : 1;
  const auto choose =
      x.dim == 2 ? (planes == 2 ? multiply_axes_for<2, true> : multiply_axes_for<2, false>)
                 : (planes == 2 ? multiply_axes_for<3, true> : multiply_axes_for<3, false>);
  const auto loop = choose(on_x.axes > 1, on_y.axes > 1);
  const auto with_derivatives =
      (x.dim == 2    ? multiply_derivatives_for<2, false>
       : planes == 2 ? multiply_derivatives_for<3, true>
                     : multiply_derivatives_for<3, false>)(on_x.axes > on_y.axes);
  const Wanted wanted{!make.has_components(), on_x.axes > 1 && on_y.axes > 1,
                      make.has_components() && on_x.axes != on_y.axes ? 1 : 0};
  const bool is_inverse = make.is_plain_inverse() && !wanted.bend && x.dim == 3;
  SingleInverse single(formula, is_inverse, x, y);
  Tile tile;
  RadialTile radial[2];
  auto multiply_tile = [&](Index i, Index j) SIXLR_LAMBDA {
    const PointRange rows = part(x, i, kHeight);
    const PointRange cols = part(y, j, kColumns);
    const auto* const rounded =
        single.tile(i % SingleInverse::kMostPoints, rows.size, 0, cols.size);
    if (rounded == nullptr)
      is_inverse ? make(rows, cols, rows.size, tile)
                 : make.differentiate(rows, cols, rows.size, wanted, tile, radial);
    for (Index v = 0; v < on_x.vectors; ++v) {
      const Planes to{nullptr, on_x.out + i + v * planes * on_x.axes * on_x.plane, on_x.plane, 1,
                      on_x.axes};
      const Planes from{on_y.in + j + v * planes * on_y.axes * on_y.plane, nullptr, on_y.plane};
      auto multiply_inverse = [&](const auto* values) SIXLR_LAMBDA {
        on_x.axes > 1
            ? multiply_inverse_axes<true>(values, formula.parameters[0], rows, to, cols, from)
            : multiply_inverse_axes<false>(values, formula.parameters[0], rows, to, cols, from);
      };
      if (rounded != nullptr) {
        multiply_inverse(rounded);
      } else if (is_inverse) {
        multiply_inverse(tile.re);
      } else if (wanted.order > 0) {
        with_derivatives(rows, to, cols, from, radial);
      } else {
        loop(rows, to, cols, from, radial[0], wanted.value, formula.stretch);
      }
    }
  };
  for (Index top = 0; top < x.size; top += SingleInverse::kMostPoints) {
    const PointRange some = part(x, top, SingleInverse::kMostPoints);
    single.take(0, some);
    for (Index j = 0; j < y.size; j += kColumns) {
      single.take(1, part(y, j, kColumns));
      for (Index i = top; i < top + some.size; i += kHeight) multiply_tile(i, j);
    }
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
