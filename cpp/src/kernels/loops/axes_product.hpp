// KernelRoutines::multiply for points that are taken along all axes.
#pragma once

#include "kernels/loops/axes_tile.hpp"
#include "kernels/loops/formula_loops.hpp"
#include "kernels/loops/single_inverse.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// For axes on one side, in space.
template <class Real>
SIXLR_INLINE void multiply_inverse_axes(const Real* values, double factor, const PointRange& x,
                                        Planes on_x, const PointRange& y, Planes on_y) {
  const auto loop = on_x.axes > 1 ? multiply_axes<3, false, true, false, InverseTile<Real>>
                                  : multiply_axes<3, false, false, true, InverseTile<Real>>;
  loop(x, on_x, y, on_y, {values, -1 / (factor * factor)}, true, nullptr);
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
      if (rounded != nullptr) {
        multiply_inverse_axes(rounded, formula.parameters[0], rows, to, cols, from);
      } else if (is_inverse) {
        multiply_inverse_axes(tile.re, formula.parameters[0], rows, to, cols, from);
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
