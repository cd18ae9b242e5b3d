// The loops over built-in kernels, compiled per instruction set.
#include "kernels/loops/axes_product.hpp"

namespace sixlr::detail::SIXLR_ISA {
namespace {

constexpr Index kGroup = KernelRoutines::kGroup;
constexpr Index kMostRows = Tile::kEntries / kGroup;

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
  // The sides on which a formula with components is differentiated.
  const bool on_x = make.has_components() && x_axes.count > x.dim;
  const bool on_y = make.has_components() && y_axes.count > x.dim;
  const int each = x.dim + 1;
  Tile tile;
  RadialTile radial[3];
  Pack total = 0.0;
  for_each_tile(
      x, y, [&](Index i, PointRange rows, Index height, Index j, PointRange cols) SIXLR_LAMBDA {
        make.differentiate(rows, cols, height, {with_value, true, int{on_x} + int{on_y}}, tile,
                           radial);
        for (int b = 0; b < y_axes.count; ++b) {
          for (int a = 0; a < x_axes.count; ++a) {
            for (int k = 0; k < parts; ++k) {
              double* const part = k == 0 ? tile.re : tile.im;
              if (on_x || on_y) {
                write_derivative(rows, on_x ? a / each : a, on_x ? a % each : x.dim, cols,
                                 on_y ? b / each : b, on_y ? b % each : x.dim, height, radial, k,
                                 part);
              } else {
                write_component(rows, x_axes.first + a, cols, y_axes.first + b, formula.stretch,
                                height, radial[0], k, part);
              }
            }
            double* const to = out + parts * (i + a * x.size) + (j + b * y.size) * stride;
            total = total + copy_tile(tile, rows.size, height, cols.size, parts == 2, to, stride);
          }
        }
      });
  return sum(total) * 0 == 0;
}

bool fill_layers(FormulaRef formula, const double* factors, PointRange x, PointRange y,
                 bool is_complex, double* out, Index stride) {
  const TileMaker make(formula, {nullptr, nullptr, 0, 0, x.dim}, {});
  const bool has_both = factors[6] != 0 || factors[7] != 0;
  const auto write = make.is_complex()
                         ? (has_both ? write_layers<true, true> : write_layers<true, false>)
                         : write_layers<false, true>;
  Tile tile;
  RadialTile radial;
  Pack total = 0.0;
  for_each_tile(x, y,
                [&](Index i, PointRange rows, Index height, Index j, PointRange cols) SIXLR_LAMBDA {
                  make.differentiate(rows, cols, height, {true, has_both || !make.is_complex()},
                                     tile, &radial);
                  write(rows, cols, factors, height, radial, &tile);
                  total = total + copy_tile(tile, rows.size, height, cols.size, is_complex,
                                            out + (is_complex ? 2 : 1) * i + j * stride, stride);
                });
  return sum(total) * 0 == 0;
}

/// Multiplies kGroup columns of real values both ways.
template <class Real>
SIXLR_INLINE void multiply_real(const Real* values, Index height, Planes x, Planes y) {
  using Group = Lanes<kGroup>;
  const Group y_in = Group::each([&](int c) SIXLR_LAMBDA { return Pack(y.in[c]).part[0]; });
  Group sums = 0.0;
  for (Index i = 0; i < height; i += kWidth) {
    const Group column = Group::each(
        [&](int c) SIXLR_LAMBDA { return load_doubles(values + i + c * height).part[0]; });
    sums = fma(column, Group::repeated(x.in + i), sums);
    add_products(column, y_in, Pack::load(x.out + i)).store(x.out + i);
  }
  for (int c = 0; c < kGroup; ++c) y.out[c] += reg::sum(sums.part[c]);
}

/// The same for complex ones, two columns at a time, which fill 16 registers.
SIXLR_INLINE void multiply_complex(const Tile& tile, Index height, Planes x, Planes y) {
  using Value = ComplexLanes<Pack>;
  for (Index j = 0; j < kGroup; j += 2) {
    const Value y_in[2] = {{y.in[j], y.in[j + y.plane]}, {y.in[j + 1], y.in[j + 1 + y.plane]}};
    Value sums[2] = {{0.0, 0.0}, {0.0, 0.0}};
    for (Index i = 0; i < height; i += kWidth) {
      const Value x_in{Pack::load(x.in + i), Pack::load(x.in + x.plane + i)};
      Value out{Pack::load(x.out + i), Pack::load(x.out + x.plane + i)};
#pragma GCC unroll 2
      for (int c = 0; c < 2; ++c) {
        const Index place = i + (j + c) * height;
        const Value entry{Pack::load(tile.re + place), Pack::load(tile.im + place)};
        sums[c] = fma(entry, x_in, sums[c]);
        out = fma(entry, y_in[c], out);
      }
      out.re.store(x.out + i);
      out.im.store(x.out + x.plane + i);
    }
#pragma GCC unroll 2
    for (int c = 0; c < 2; ++c) {
      y.out[j + c] += sum(sums[c].re);
      y.out[j + c + y.plane] += sum(sums[c].im);
    }
  }
}

void multiply(FormulaRef formula, PointRange x, Planes on_x, PointRange y, Planes on_y) {
  if (on_x.axes * on_y.axes > 1) {
    if (on_y.in != nullptr) multiply_along_axes(formula, x, on_x, y, on_y);
    if (on_x.in != nullptr) multiply_along_axes(formula, y, on_y, x, on_x);
    return;
  }
  if (const auto loop = one_pass_for(formula, x, y).multiply) {
    loop(formula, x, on_x, y, on_y);
    return;
  }
  const TileMaker make(formula, x, y);
  const Index planes = make.is_complex() ? 2 : 1;
  Tile tile;
  SingleInverse single(formula, make.is_plain_inverse(), x, y);
  // A run of x stays in the cache while all of y goes by.
  for (Index i = 0; i < x.size; i += kMostRows) {
    const PointRange rows = part(x, i, kMostRows);
    single.take(0, rows);
    for (Index j = 0; j < y.size; j += kGroup) {
      const Index left = j % SingleInverse::kMostPoints;
      if (left == 0) single.take(1, part(y, j, SingleInverse::kMostPoints));
      const auto* const rounded = single.tile(0, rows.size, left, kGroup);
      if (rounded == nullptr) make(rows, part(y, j, kGroup), rows.size, tile);
      for (Index v = 0; v < on_x.vectors; ++v) {
        const Index row = i + v * planes * on_x.plane;
        const Index col = j + v * planes * on_y.plane;
        const Planes down{on_x.in + row, on_x.out + row, on_x.plane};
        const Planes across{on_y.in + col, on_y.out + col, on_y.plane};
        if (rounded != nullptr) {
          multiply_real(rounded, rows.size, down, across);
        } else {
          planes == 2 ? multiply_complex(tile, rows.size, down, across)
                      : multiply_real(tile.re, rows.size, down, across);
        }
      }
    }
  }
}

bool rounds(int id) { return kLoops.by_id[id].rounds; }

}  // namespace

const KernelRoutines kKernelRoutines{multiply, fill, fill_tensor, fill_layers, rounds};

}  // namespace sixlr::detail::SIXLR_ISA
