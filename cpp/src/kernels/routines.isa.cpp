// The loops over built-in kernels, compiled per instruction set.
#include "kernels/formula_loops.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

constexpr Index kGroup = KernelRoutines::kGroup;
constexpr Index kMostRows = Tile::kEntries / kGroup;

SIXLR_INLINE PointRange part(PointRange points, Index first, Index most) {
  points.coordinates += first;
  if (points.directions != nullptr) points.directions += first;
  points.size = at_most(points.size - first, most);
  return points;
}

/// Returns the sum of the values, which is finite only if they all are.
SIXLR_INLINE Pack copy_column(const double* __restrict from, Index count, double* __restrict to) {
  Pack total = 0.0;
  if (count < kWidth) {
    for (Index i = 0; i < count; ++i) total = total + (to[i] = from[i]);
    return total;
  }
  auto copy_pack = [&](Index i) SIXLR_LAMBDA {
    const Pack values = Pack::load(from + i);
    values.store(to + i);
    total = total + values;
  };
  for (Index i = 0; i + kWidth < count; i += kWidth) copy_pack(i);
  copy_pack(count - kWidth);  // It may overlap the one before.
  return total;
}

/// The same for complex values, from their two planes.
SIXLR_INLINE Pack interleave_column(const double* re, const double* im, Index count, double* to) {
  Pack total = 0.0;
  Index i = 0;
  for (; i + kWidth <= count; i += kWidth) {
    const Lanes<2> values = interleave(Pack::load(re + i).part[0], Pack::load(im + i).part[0]);
    values.store(to + 2 * i);
    total = total + fold(values);
  }
  for (; i < count; ++i) total = total + ((to[2 * i] = re[i]) + (to[2 * i + 1] = im[i]));
  return total;
}

/// From a tile of these points, whose height is padded. Returns the sum of its values.
SIXLR_INLINE Pack copy_tile(const Tile& tile, Index rows, Index height, Index cols, bool is_complex,
                            double* out, Index stride) {
  Pack total = 0.0;
  for (Index c = 0; c < cols; ++c) {
    const double* const re = tile.re + c * height;
    total =
        total + (is_complex ? interleave_column(re, tile.im + c * height, rows, out + c * stride)
                            : copy_column(re, rows, out + c * stride));
  }
  return total;
}

/// Calls visit(first row, its points, their padded count, first column, its points).
template <class Visit>
SIXLR_INLINE void for_each_tile(PointRange x, PointRange y, Visit visit) {
  for (Index i = 0; i < x.size; i += kMostRows) {
    const PointRange rows = part(x, i, kMostRows);
    const Index height = (rows.size + kWidth - 1) / kWidth * kWidth;
    const Index width = Tile::kEntries / height / kGroup * kGroup;
    for (Index j = 0; j < y.size; j += width) visit(i, rows, height, j, part(y, j, width));
  }
}

bool fill(FormulaRef formula, PointRange x, PointRange y, double* out, Index stride) {
  if (const auto loop = one_pass_for(formula, x, y).fill) return loop(formula, x, y, out, stride);
  const TileMaker make(formula, x, y);
  const Index parts = make.is_complex() ? 2 : 1;
  Tile tile;
  Pack total = 0.0;
  for_each_tile(
      x, y, [&](Index i, PointRange rows, Index height, Index j, PointRange cols) SIXLR_LAMBDA {
        double* const to = out + parts * i + j * stride;
        if (make.write_directly(rows, cols, tile, to, stride)) return;
        make(rows, cols, height, tile);
        total = total + copy_tile(tile, rows.size, height, cols.size, parts == 2, to, stride);
      });
  return sum(total) * 0 == 0;
}

bool fill_tensor(FormulaRef formula, PointRange x, AxisRange x_axes, PointRange y, AxisRange y_axes,
                 double* out, Index stride) {
  const TileMaker make(formula, x, y);
  const Index parts = make.is_complex() ? 2 : 1;
  const bool with_value =
      x_axes.first + x_axes.count > x.dim && y_axes.first + y_axes.count > x.dim;
  Tile tile;
  RadialTile radial;
  Pack total = 0.0;
  for_each_tile(
      x, y, [&](Index i, PointRange rows, Index height, Index j, PointRange cols) SIXLR_LAMBDA {
        make.differentiate(rows, cols, height, with_value, tile, radial);
        for (int b = 0; b < y_axes.count; ++b) {
          for (int a = 0; a < x_axes.count; ++a) {
            for (int k = 0; k < parts; ++k)
              write_component(rows, x_axes.first + a, cols, y_axes.first + b, height, radial, k,
                              k == 0 ? tile.re : tile.im);
            double* const to = out + parts * (i + a * x.size) + (j + b * y.size) * stride;
            total = total + copy_tile(tile, rows.size, height, cols.size, parts == 2, to, stride);
          }
        }
      });
  return sum(total) * 0 == 0;
}

/// For kGroup columns of real values: sums += values^T x_in, and x_out += sign * values y_in.
SIXLR_INLINE void multiply_plane(const double* values, Index height, const double* x_in,
                                 double* x_out, const double* y_in, double sign,
                                 Lanes<kGroup>& sums) {
  using Group = Lanes<kGroup>;
  const Group y = Group::each([&](int c) SIXLR_LAMBDA { return Pack(sign * y_in[c]).part[0]; });
  for (Index i = 0; i < height; i += kWidth) {
    const Group column = Group::each(
        [&](int c) SIXLR_LAMBDA { return Pack::load(values + i + c * height).part[0]; });
    sums = fma(column, Group::repeated(x_in + i), sums);
    add_products(column, y, Pack::load(x_out + i)).store(x_out + i);
  }
}

SIXLR_INLINE void multiply_tile(const Tile& tile, Index height, bool is_complex, Planes x,
                                Planes y) {
  Lanes<kGroup> re = 0.0;
  Lanes<kGroup> im = 0.0;
  multiply_plane(tile.re, height, x.in, x.out, y.in, 1, re);
  if (is_complex) {
    multiply_plane(tile.re, height, x.in + x.plane, x.out + x.plane, y.in + y.plane, 1, im);
    multiply_plane(tile.im, height, x.in, x.out + x.plane, y.in, 1, im);
    re = -re;
    multiply_plane(tile.im, height, x.in + x.plane, x.out, y.in + y.plane, -1, re);
    re = -re;
  }
  for (int c = 0; c < kGroup; ++c) {
    y.out[c] += reg::sum(re.part[c]);
    if (is_complex) y.out[c + y.plane] += reg::sum(im.part[c]);
  }
}

void multiply(FormulaRef formula, PointRange x, Planes on_x, PointRange y, Planes on_y) {
  if (const auto loop = one_pass_for(formula, x, y).multiply) {
    loop(formula, x, on_x, y, on_y);
    return;
  }
  const TileMaker make(formula, x, y);
  const Index planes = make.is_complex() ? 2 : 1;
  Tile tile;
  for (Index j = 0; j < y.size; j += kGroup) {
    for (Index i = 0; i < x.size; i += kMostRows) {
      const PointRange rows = part(x, i, kMostRows);
      make(rows, part(y, j, kGroup), rows.size, tile);
      for (Index v = 0; v < on_x.vectors; ++v) {
        const Index row = i + v * planes * on_x.plane;
        const Index col = j + v * planes * on_y.plane;
        multiply_tile(tile, rows.size, make.is_complex(),
                      {on_x.in + row, on_x.out + row, on_x.plane},
                      {on_y.in + col, on_y.out + col, on_y.plane});
      }
    }
  }
}

}  // namespace

const KernelRoutines kKernelRoutines{multiply, fill, fill_tensor};

}  // namespace sixlr::detail::SIXLR_ISA
