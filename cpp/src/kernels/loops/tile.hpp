// A small block of a built-in kernel, evaluated in two passes through the first-level cache: the
// geometry of each pair of points, then the formula. Each pass is a short loop that keeps the
// vector units full, and neither is compiled once per variant of the other.
#pragma once

#include "kernels/loops/pairs.hpp"
#include "simd/tuning.hpp"

namespace sixlr::detail::SIXLR_ISA {

/// Entry (i, j) of a tile of this height, a multiple of kWidth, is at i + j * height.
struct Tile {
  static constexpr Index kEntries = tuning::kTileEntries;
  static constexpr Index kRoom = kEntries + Wide::kSize;

  alignas(64) double re[kRoom];  // Squared distances, and then the values.
  alignas(64) double im[kRoom];
  alignas(64) double first[kRoom];
  alignas(64) double second[kRoom];
};

/// Columns j to j + Columns.
template <int Dim, bool XDirected, bool YDirected, int Columns>
SIXLR_INLINE void measure_columns(const PointRange& x, const PointRange& y, Index j, Index height,
                                  Tile& tile) {
  for (Index i = 0; i < height; i += kWidth) {
    auto put = [&](Lanes<Columns> values, double* to) SIXLR_LAMBDA {
#pragma GCC unroll 4
      for (int c = 0; c < Columns; ++c) reg::store(to + i + (j + c) * height, values.part[c]);
    };
    const auto pairs = measure_pairs<Dim, XDirected, YDirected, Columns>(
        x, i, y, [&](int c) SIXLR_LAMBDA { return j + c; });
    put(pairs.r2, tile.re);
    if constexpr (XDirected || YDirected) put(pairs.first, tile.first);
    if constexpr (XDirected && YDirected) put(pairs.second, tile.second);
  }
}

template <int Dim, bool XDirected, bool YDirected>
SIXLR_FLATTEN void measure(const PointRange x, const PointRange y, Index height,
                           Tile* __restrict tile) {
  constexpr int kColumns = XDirected || YDirected ? 2 : 4;
  Index j = 0;
  for (; j + kColumns <= y.size; j += kColumns)
    measure_columns<Dim, XDirected, YDirected, kColumns>(x, y, j, height, *tile);
  for (; j < y.size; ++j) measure_columns<Dim, XDirected, YDirected, 1>(x, y, j, height, *tile);
}

/// The same with a factor on each difference. Scaling the points first would round them.
SIXLR_FLATTEN inline void measure_stretched(const PointRange x, const PointRange y,
                                            const double* stretch, Index height,
                                            Tile* __restrict tile) {
  auto add_axis = [&](auto lanes, Index i, Index j, int k) SIXLR_LAMBDA {
    using Rows = decltype(lanes);
    const Rows d =
        (Rows::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride]) *
        stretch[k];
    return fma(d, d, lanes);
  };
  auto put = [&](auto r2, Index i, Index j) SIXLR_LAMBDA {
    for (int k = 0; k < x.dim; ++k) r2 = add_axis(r2, i, j, k);
    r2.store(tile->re + i + j * height);
  };
  for (Index j = 0; j < y.size; ++j) {
    Index i = 0;
    for (; i + Wide::kSize <= height; i += Wide::kSize) put(Wide(0.0), i, j);
    for (; i < height; i += kWidth) put(Pack(0.0), i, j);
  }
}

/// What that leaves out for points with directions.
SIXLR_FLATTEN inline void project_stretched(const PointRange x, const PointRange y,
                                            const double* stretch, Index height,
                                            Tile* __restrict tile) {
  for (Index j = 0; j < y.size; ++j) {
    for (Index i = 0; i < height; i += kWidth) {
      Pack along_x = 0.0;
      Pack along_y = 0.0;
      Pack cosine = 0.0;
      for (int k = 0; k < x.dim; ++k) {
        const double weight = stretch[k] * stretch[k];
        const Pack d =
            Pack::load(x.coordinates + i + k * x.stride) - y.coordinates[j + k * y.stride];
        const Pack a = x.directions != nullptr ? Pack::load(x.directions + i + k * x.stride) : 0.0;
        const double b = y.directions != nullptr ? -weight * y.directions[j + k * y.stride] : 0;
        along_x = fma(a * weight, d, along_x);
        along_y = fma(b, d, along_y);
        cosine = fma(a, b, cosine);
      }
      const bool has_both = x.directions != nullptr && y.directions != nullptr;
      (has_both ? cosine : along_x + along_y).store(tile->first + i + j * height);
      (along_x * along_y).store(tile->second + i + j * height);
    }
  }
}

SIXLR_INLINE void put_values(Wide values, Tile& tile, Index i) { values.store(tile.re + i); }
SIXLR_INLINE void put_values(ComplexWide values, Tile& tile, Index i) {
  values.re.store(tile.re + i);
  values.im.store(tile.im + i);
}

/// `Directed` counts the sides that have directions.
template <class F, int Directed>
SIXLR_FLATTEN void evaluate(FormulaRef given, Index count, Tile* __restrict tile) {
  [[maybe_unused]] const F formula = built_in::with_parameters<F>(given.parameters);
  // The last step runs past the count, over ordinary numbers.
  for (double* values : {tile->re, tile->first, tile->second}) {
    if (count % Wide::kSize != 0) Wide(1.0).store(values + count);
  }
  if constexpr (F::kIsInverse && Directed == 0) {
    inverse_roots<Tile::kRoom>(tile->re, count, formula.factor, tile->re);
  } else {
    if constexpr (kInverts<F>) inverse_roots<Tile::kRoom>(tile->re, count, 1, tile->im);
    // Each root is taken a turn ahead, so that the formula does not wait for it.
    auto take_root = [&](Index i) SIXLR_LAMBDA {
      if (kNeedsRoot<F> && !kInverts<F> && i < count)
        sqrt(Wide::load(tile->re + i)).store(tile->im + i);
    };
    take_root(0);
    if constexpr (kHasSinglePrecision && F::kHasRounded && Directed == 0) {
      if (given.rounding > 0) {
        for (Index i = 0; i < count; i += Wide::kSize) {
          take_root(i + Wide::kSize);
          put_values(formula.rounded(Wide::load(tile->re + i), Wide::load(tile->im + i)), *tile, i);
        }
        return;
      }
    }
    for (Index i = 0; i < count; i += Wide::kSize) {
      take_root(i + Wide::kSize);
      auto load = [&](const double* values, bool is_used)
                      SIXLR_LAMBDA { return is_used ? Wide::load(values + i) : Wide(0.0); };
      put_values(value_of<Directed>(
                     formula, load(tile->re, true), load(tile->im, kInverts<F> || kNeedsRoot<F>),
                     load(tile->first, Directed > 0), load(tile->second, Directed > 1)),
                 *tile, i);
    }
  }
}

}  // namespace sixlr::detail::SIXLR_ISA
