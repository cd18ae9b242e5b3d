// Products and triangular solves that work straight from memory. Eigen first repacks its operands,
// which at the size of a skeleton takes longer than the arithmetic.
#pragma once

#include "simd/panel.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail::SIXLR_ISA::small {

/// The columns whose sums fit in the registers.
template <class T>
inline constexpr int kColumns = 4 / kParts<T>;
/// Those of a panel of N registers. With fewer than 12 sums, the steps would wait for each other.
template <class T, int N>
inline constexpr int kPanelColumns = (N < 3 ? 10 - 2 * N : 4) / kParts<T>;

/// The right operand. Entry (i, j) is data[i * down + j * across]; the steps may be negative.
template <class T>
struct Strided {
  const T* data;
  Index down;
  Index across;

  [[nodiscard]] SIXLR_INLINE const double* parts_at(Index i, Index j) const {
    return reinterpret_cast<const double*>(data + i * down + j * across);
  }
  [[nodiscard]] SIXLR_INLINE Strided from(Index i, Index j) const {
    return {data + i * down + j * across, down, across};
  }
};

inline void transpose(ConstMatrixRef<double> from, MatrixRef<double> to) {
  for (Index j = 0; j < from.cols; j += kWidth) {
    const Index width = at_most(from.cols - j, kWidth);
    const PartialRegister across(width);
    for (Index i = 0; i < from.rows; i += kWidth) {
      const Index height = at_most(from.rows - i, kWidth);
      const PartialRegister down(height);
      reg::Square square;
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k)
        square[k] = down.load(from.data() + i + (j + at_most(k, width - 1)) * from.stride);
      square.transpose();
#pragma GCC unroll 8
      for (Index k = 0; k < kWidth; ++k) {
        if (k < height) across.store(to.data() + j + (i + k) * to.stride, square[k]);
      }
    }
  }
}

inline void transpose(ConstMatrixRef<Complex> from, MatrixRef<Complex> to) {
  for (Index top = 0; top < from.rows; top += kOverread) {
    for (Index j = 0; j < from.cols; ++j) {
      for (Index i = top; i < at_most(top + kOverread, from.rows); ++i)
        to.data()[j + i * to.stride] = from.data()[i + j * from.stride];
    }
  }
}

/// One panel of rows of a b, for `Columns` columns. Those past `last` repeat it. The real and the
/// imaginary parts of b give sums of their own, so that the loop is the same as for real numbers.
template <class T, int Columns, int N>
class Sums {
 public:
  SIXLR_INLINE Sums(Panel<N> panel, ConstMatrixRef<double> a, Strided<T> b, Index last) {
#pragma GCC unroll 8
    for (int j = 0; j < kCount; ++j) sums_[j] = 0.0;
    for (Index k = 0; k < a.cols; ++k) {
      const Lanes<N> column = panel.load(a.data() + k * a.stride);
#pragma GCC unroll 8
      for (int j = 0; j < kCount; ++j)
        sums_[j] =
            fma(column, b.parts_at(k, at_most(j / kParts<T>, last))[j % kParts<T>], sums_[j]);
    }
  }

  SIXLR_INLINE Lanes<N> operator[](Index j) const {
    if constexpr (kIsComplex<T>) {
      return sums_[2 * j] + times_i(sums_[2 * j + 1]);
    } else {
      return sums_[j];
    }
  }

 private:
  static constexpr int kCount = Columns * kParts<T>;
  Lanes<N> sums_[kCount];
};

/// c += factor a b, for one panel of rows and up to `Columns` columns.
template <int Columns, class T, int N>
SIXLR_INLINE void multiply_tile(Panel<N> panel, double factor, ConstMatrixRef<double> a,
                                Strided<T> b, MatrixRef<double> c) {
#pragma GCC unroll 8
  for (int j = 0; j < Columns; ++j) {
#pragma GCC unroll 4
    for (int k = 0; k < N * kWidth; k += 8)
      reg::prefetch(c.data() + at_most(j, c.cols - 1) * c.stride + k);
  }
  const Sums<T, Columns, N> sums(panel, a, b, c.cols - 1);
#pragma GCC unroll 8
  for (int j = 0; j < Columns; ++j) {
    double* const column = c.data() + at_most(j, c.cols - 1) * c.stride;
    if (j < c.cols) panel.store(fma(sums[j], factor, panel.load(column)), column);
  }
}

/// a and c are given as their parts.
template <class T>
SIXLR_FLATTEN void multiply_panels(double factor, ConstMatrixRef<double> a, Strided<T> b,
                                   MatrixRef<double> c) {
  constexpr int kStep = kColumns<T>;
  for_each_panel(c.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    const ConstMatrixRef<double> rows{a.data() + first, 0, a.cols, a.stride};
    auto columns = [&](Index j, Index count) SIXLR_LAMBDA {
      return MatrixRef<double>{c.data() + first + j * c.stride, 0, count, c.stride};
    };
    Index j = 0;
    constexpr int kMost = kPanelColumns<T, decltype(panel)::Values::kSize / kWidth>;
    if constexpr (kMost > kStep) {
      for (; j + kMost <= c.cols; j += kMost)
        multiply_tile<kMost>(panel, factor, rows, b.from(0, j), columns(j, kMost));
    }
    for (; j + kStep <= c.cols; j += kStep)
      multiply_tile<kStep>(panel, factor, rows, b.from(0, j), columns(j, kStep));
    if constexpr (kStep > 2) {
      if (j + 1 < c.cols)
        multiply_tile<kStep - 1>(panel, factor, rows, b.from(0, j), columns(j, c.cols - j));
    }
    if (j + 1 == c.cols) multiply_tile<1>(panel, factor, rows, b.from(0, j), columns(j, 1));
  });
}

/// c += factor a^T b, for one column.
SIXLR_FLATTEN inline void multiply_dots(double factor, ConstMatrixRef<double> a, const double* b,
                                        double* c) {
  const Index tail = (a.rows - 1) / kWidth * kWidth;
  const PartialRegister last(a.rows - tail);
  for (Index j = 0; j < a.cols; j += 4) {
    auto column = [&](int k)
                      SIXLR_LAMBDA { return a.data() + at_most(j + k, a.cols - 1) * a.stride; };
    Wide sums = Wide::each([&](int k) SIXLR_LAMBDA {
      return reg::mul(last.load(column(k) + tail), last.load(b + tail));
    });
    for (Index i = 0; i < tail; i += kWidth) {
      sums = fma(Wide::each([&](int k) SIXLR_LAMBDA { return Pack::load(column(k) + i).part[0]; }),
                 Wide::repeated(b + i), sums);
    }
#pragma GCC unroll 4
    for (int k = 0; k < 4; ++k) {
      if (j + k < a.cols) c[j + k] += factor * reg::sum(sums.part[k]);
    }
  }
}

/// Whether a^T b is faster by dot products than by transposing a.
SIXLR_INLINE bool suits_dots(Index depth, Index columns) {
  return columns <= (depth > tuning::kPanelDepth ? 4 : 2);
}

/// Room for a panel, as its scalars.
template <class T>
struct TransposedPanel {
  static constexpr Index kRows = kPanelRows / kParts<T>;
  alignas(64) double room[kPanelRows * tuning::kPanelDepth];

  SIXLR_INLINE MatrixRef<T> block(Index rows, Index cols) {
    return {reinterpret_cast<T*>(room), rows, cols, kRows};
  }
};

template <class T>
void multiply_add(Product product, double factor, ConstMatrixRef<T> a, ConstMatrixRef<T> b,
                  MatrixRef<T> c) {
  const Index depth = product == Product::at_b ? a.rows : a.cols;
  if constexpr (!kIsComplex<T>) {
    if (product == Product::at_b && suits_dots(depth, c.cols)) {
      for (Index j = 0; j < c.cols; ++j)
        multiply_dots(factor, a, b.data() + j * b.stride, c.data() + j * c.stride);
      return;
    }
  }
  const Strided<T> right = product == Product::a_bt ? Strided<T>{b.data(), b.stride, 1}
                                                    : Strided<T>{b.data(), 1, b.stride};
  // With few columns the time goes to reading a, which is fastest a few columns at a time.
  const Index step = c.cols < kColumns<T> && a.rows > 4 * kPanelRows ? 16 : tuning::kPanelDepth;
  // With a short sum it goes to c, and the same holds.
  const Index width =
      depth <= 32 && c.rows > tuning::kTallColumn && product != Product::at_b ? 4 : 128;
  for (Index j = 0; j < c.cols; j += width) {
    const MatrixRef<T> out{c.data() + j * c.stride, c.rows, at_most(c.cols - j, width), c.stride};
    for (Index k = 0; k < depth; k += step) {
      const Index count = at_most(depth - k, step);
      if (product != Product::at_b) {
        multiply_panels(factor, parts(a.col_range(k, count)), right.from(k, j), parts(out));
        continue;
      }
      TransposedPanel<T> room;
      for (Index i = 0; i < c.rows; i += room.kRows) {
        const MatrixRef<T> panel = room.block(at_most(c.rows - i, room.kRows), count);
        transpose(ConstMatrixRef<T>{a.data() + k + i * a.stride, count, panel.rows, a.stride},
                  panel);
        multiply_panels(factor, parts(panel), right.from(k, j),
                        parts(out.row_range(i, panel.rows)));
      }
    }
  }
}

/// values - factor * by, for a scalar given as its parts.
template <class T, int N>
SIXLR_INLINE Lanes<N> minus_multiple(Lanes<N> values, Lanes<N> by, const double* factor) {
  if constexpr (kIsComplex<T>) values = fma(times_i(by), -factor[1], values);
  return fma(by, -factor[0], values);
}

template <class T, int N>
SIXLR_INLINE Lanes<N> over(Lanes<N> values, const double* divisor) {
  if constexpr (kIsComplex<T>) {
    // Scaled, so that the squared modulus is in range.
    const double unit = 1 / ((divisor[0] < 0 ? -divisor[0] : divisor[0]) +
                             (divisor[1] < 0 ? -divisor[1] : divisor[1]));
    const double re = divisor[0] * unit;
    const double im = divisor[1] * unit;
    const double size = unit / (re * re + im * im);
    return fma(times_i(values), -im * size, values * (re * size));
  } else {
    return values * (1 / divisor[0]);
  }
}

/// The columns that follow the `known` ones take off all of those at once, and then each other.
template <int Columns, class T, int N>
SIXLR_INLINE void solve_tile(Panel<N> panel, Strided<T> u, MatrixRef<double> known) {
  const Index j = known.cols;
  const Sums<T, Columns, N> sums(panel, known, u.from(0, j), Columns - 1);
  Lanes<N> solved[Columns];
#pragma GCC unroll 4
  for (int c = 0; c < Columns; ++c) {
    double* const column = known.data() + (j + c) * known.stride;
    Lanes<N> values = panel.load(column) - sums[c];
#pragma GCC unroll 3
    for (int k = 0; k < c; ++k)
      values = minus_multiple<T>(values, solved[k], u.parts_at(j + k, j + c));
    solved[c] = over<T>(values, u.parts_at(j + c, j + c));
    panel.store(solved[c], column);
  }
}

/// b = b u^-1, for the upper triangle of u. b is given as its parts, and its stride may be
/// negative.
template <class T>
SIXLR_FLATTEN void solve_panels(Strided<T> u, MatrixRef<double> b) {
  for_each_panel(b.rows, [&](Index first, auto panel) SIXLR_LAMBDA {
    // The odd columns go first, where their sums are short.
    MatrixRef<double> known{b.data() + first, 0, 0, b.stride};
    for (; known.cols < b.cols % kColumns<T>; ++known.cols) solve_tile<1>(panel, u, known);
    for (; known.cols < b.cols; known.cols += kColumns<T>) solve_tile<kColumns<T>>(panel, u, known);
  });
}

template <class T>
void solve_on_right(bool transposed, ConstMatrixRef<T> u, MatrixRef<T> b) {
  const Index last = u.rows - 1;
  if (transposed) {  // With the unknowns in reverse, u^T is upper triangular.
    solve_panels<T>({u.data() + last + last * u.stride, -u.stride, -1},
                    parts(MatrixRef<T>(b.column(last), b.rows, b.cols, -b.stride)));
  } else {
    solve_panels<T>({u.data(), 1, u.stride}, parts(b));
  }
}

/// For at most kPanelDepth unknowns.
template <class T>
void solve_upper(Solve side, ConstMatrixRef<T> u, MatrixRef<T> b) {
  if (side == Solve::right || side == Solve::right_transposed) {
    solve_on_right(side == Solve::right_transposed, u, b);
    return;
  }
  TransposedPanel<T> room;
  for (Index j = 0; j < b.cols; j += room.kRows) {
    const MatrixRef<T> part{b.data() + j * b.stride, b.rows, at_most(b.cols - j, room.kRows),
                            b.stride};
    const MatrixRef<T> panel = room.block(part.cols, part.rows);
    transpose(part, panel);
    solve_on_right(side == Solve::left, u, panel);
    transpose(panel, part);
  }
}

}  // namespace sixlr::detail::SIXLR_ISA::small
