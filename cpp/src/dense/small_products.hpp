// Real products and triangular solves that work straight from memory. Eigen first repacks its
// operands, which at the size of a skeleton takes longer than the arithmetic.
#pragma once

#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA::small {

/// The longest sum that one pass takes. A panel of this many columns fits the first-level cache.
inline constexpr Index kDepth = 96;

inline void transpose(Block<double> from, Block<double> to) {
  for (Index j = 0; j < from.cols; j += kWidth) {
    const Index width = at_most(from.cols - j, kWidth);
    const Front across(width);
    for (Index i = 0; i < from.rows; i += kWidth) {
      const Index height = at_most(from.rows - i, kWidth);
      const Front down(height);
      packet::PacketBlock<Register, kWidth> square;
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k)
        square.packet[k] = down.load(from.data + i + (j + at_most(k, width - 1)) * from.stride);
      packet::ptranspose(square);
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k) {
        if (k < height) across.store(to.data + j + (i + k) * to.stride, square.packet[k]);
      }
    }
  }
}

/// c += factor a b, for one panel of rows and up to `Columns` columns.
template <int Columns, int N>
SIXLR_INLINE void multiply_tile(Panel<N> panel, double factor, Block<double> a, Strided b,
                                Block<double> c) {
  Lanes<N> sums[Columns];
#pragma GCC unroll 4
  for (int j = 0; j < Columns; ++j) sums[j] = 0.0;
  for (Index k = 0; k < a.cols; ++k) {
    const Lanes<N> column = panel.load(a.data + k * a.stride);
#pragma GCC unroll 4
    for (int j = 0; j < Columns; ++j) sums[j] = fma(column, b(k, at_most(j, c.cols - 1)), sums[j]);
  }
#pragma GCC unroll 4
  for (int j = 0; j < Columns; ++j) {
    double* const column = c.data + at_most(j, c.cols - 1) * c.stride;
    if (j < c.cols) panel.store(fma(sums[j], factor, panel.load(column)), column);
  }
}

SIXLR_FLATTEN inline void multiply_panels(double factor, Block<double> a, Strided b,
                                          Block<double> c) {
  for_each_panel(c.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    const Block<double> rows{a.data + first, 0, a.cols, a.stride};
    auto columns = [&](Index j, Index count) SIXLR_LAMBDA {
      return Block<double>{c.data + first + j * c.stride, 0, count, c.stride};
    };
    Index j = 0;
    for (; j + 4 <= c.cols; j += 4)
      multiply_tile<4>(panel, factor, rows, b.from(0, j), columns(j, 4));
    if (j + 1 < c.cols) multiply_tile<3>(panel, factor, rows, b.from(0, j), columns(j, c.cols - j));
    if (j + 1 == c.cols) multiply_tile<1>(panel, factor, rows, b.from(0, j), columns(j, 1));
  });
}

/// c += factor a^T b, for one column.
SIXLR_FLATTEN inline void multiply_dots(double factor, Block<double> a, const double* b,
                                        double* c) {
  const Index tail = (a.rows - 1) / kWidth * kWidth;
  const Front last(a.rows - tail);
  for (Index j = 0; j < a.cols; j += 4) {
    auto column = [&](int k)
                      SIXLR_LAMBDA { return a.data + at_most(j + k, a.cols - 1) * a.stride; };
    Wide sums = Wide::each([&](int k) SIXLR_LAMBDA {
      return packet::pmul(last.load(column(k) + tail), last.load(b + tail));
    });
    for (Index i = 0; i < tail; i += kWidth) {
      sums = fma(Wide::each([&](int k) SIXLR_LAMBDA { return Pack::load(column(k) + i).part[0]; }),
                 Wide::each([&](int) SIXLR_LAMBDA { return Pack::load(b + i).part[0]; }), sums);
    }
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      if (j + k < a.cols) c[j + k] += factor * packet::predux(sums.part[k]);
    }
  }
}

inline void multiply_add(Product product, double factor, Block<double> a, Block<double> b,
                         Block<double> c) {
  constexpr Index kMostColumns = 128;
  const Index depth = product == Product::at_b ? a.rows : a.cols;
  if (product == Product::at_b && c.cols <= (depth > kDepth ? 4 : 2)) {
    for (Index j = 0; j < c.cols; ++j)
      multiply_dots(factor, a, b.data + j * b.stride, c.data + j * c.stride);
    return;
  }
  const Strided right =
      product == Product::a_bt ? Strided{b.data, b.stride, 1} : Strided{b.data, 1, b.stride};
  // With few columns the time goes to reading a, which is fastest a few columns at a time.
  const Index step = c.cols < 4 && a.rows > 4 * kPanelRows ? 16 : kDepth;
  for (Index j = 0; j < c.cols; j += kMostColumns) {
    const Block<double> out{c.data + j * c.stride, c.rows, at_most(c.cols - j, kMostColumns),
                            c.stride};
    for (Index k = 0; k < depth; k += step) {
      const Index count = at_most(depth - k, step);
      if (product != Product::at_b) {
        multiply_panels(factor, {a.data + k * a.stride, a.rows, count, a.stride}, right.from(k, j),
                        out);
        continue;
      }
      alignas(64) double turned[kPanelRows * kDepth];
      for (Index i = 0; i < c.rows; i += kPanelRows) {
        const Block<double> panel{turned, at_most(c.rows - i, kPanelRows), count, kPanelRows};
        transpose({a.data + k + i * a.stride, count, panel.rows, a.stride}, panel);
        multiply_panels(factor, panel, right.from(k, j),
                        {out.data + i, panel.rows, out.cols, out.stride});
      }
    }
  }
}

/// b = b u^-1, for the upper triangle of u. Strides may be negative.
SIXLR_FLATTEN inline void solve_panels(Strided u, Block<double> b) {
  for_each_panel(b.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    double* const rows = b.data + first;
    for (Index j = 0; j < b.cols; ++j) {
      // Four columns take off all earlier ones at once, and then each other.
      const Index known = j / 4 * 4 + 4 <= b.cols ? j / 4 * 4 : 0;
      double* const column = rows + j * b.stride;
      if (known == j && j > 0)
        multiply_tile<4>(panel, -1, {rows, 0, j, b.stride}, u.from(0, j), {column, 0, 4, b.stride});
      auto values = panel.load(column);
      for (Index k = known; k < j; ++k)
        values = fma(panel.load(rows + k * b.stride), -u(k, j), values);
      panel.store(values * (1 / u(j, j)), column);
    }
  });
}

/// For at most kDepth unknowns.
inline void solve_upper(Solve side, Block<double> u, Block<double> b) {
  if (side == Solve::right) {
    solve_panels({u.data, 1, u.stride}, b);
    return;
  }
  alignas(64) double turned[kPanelRows * kDepth];
  const Index last = u.rows - 1;
  for (Index j = 0; j < b.cols; j += kPanelRows) {
    const Block<double> part{b.data + j * b.stride, b.rows, at_most(b.cols - j, kPanelRows),
                             b.stride};
    const Block<double> panel{turned, part.cols, part.rows, kPanelRows};
    transpose(part, panel);
    if (side == Solve::left_transposed) {
      solve_panels({u.data, 1, u.stride}, panel);
    } else {  // With the unknowns in reverse, u^T is upper triangular.
      solve_panels({u.data + last + last * u.stride, -u.stride, -1},
                   {turned + last * kPanelRows, panel.rows, panel.cols, -kPanelRows});
    }
    transpose(panel, part);
  }
}

}  // namespace sixlr::detail::SIXLR_ISA::small
