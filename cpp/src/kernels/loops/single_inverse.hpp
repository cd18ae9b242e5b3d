// Tiles of 1 / r in single precision, for products. Coordinates are taken from the centre of the
// side with fewer points, which is one cluster. A value is then off by about epsilon times that
// cluster's radius over r, so a tile with a closer pair is left to double precision.
#pragma once

#include "kernels/loops/tile.hpp"
#include "simd/panel.hpp"

namespace sixlr::detail::SIXLR_ISA {

#ifdef SIXLR_SINGLE_PRECISION

class SingleInverse {
 public:
  static constexpr Index kMostPoints = Tile::kEntries / 2;

  /// Points in space, whose number is a multiple of 4.
  SingleInverse(FormulaRef formula, bool is_inverse, const PointRange& x, const PointRange& y) {
    if (!is_inverse || formula.rounding == 0 || x.dim != 3) return;
    const PointRange& cluster = x.size < y.size ? x : y;
    double radius2 = 0;
    for (int k = 0; k < 3; ++k) {
      Pack lo = kInfinity;
      Pack hi = -kInfinity;
      for (Index i = 0; i < cluster.size; i += kWidth) {
        const Pack values = Pack::load(cluster.coordinates + i + k * cluster.stride);
        lo = min(lo, values);
        hi = max(hi, values);
      }
      centre_[k] = (lowest(lo) + highest(hi)) / 2;
      radius2 += (highest(hi) - centre_[k]) * (highest(hi) - centre_[k]);
    }
    const double ratio = 0x1p-24 / formula.rounding;
    factor_ = static_cast<float>(formula.parameters[0]);
    least_ = static_cast<float>(radius2 < 1e30 ? radius2 * ratio * ratio + 1e-30 : 0);
  }

  /// Sets the next points of the rows, with side 0, or of the columns.
  SIXLR_INLINE void take(int side, const PointRange& points) {
    if (least_ == 0) return;
    Pack farthest = 0.0;
    for (int k = 0; k < 3; ++k) {
      for (Index i = 0; i < points.size; i += kWidth) {
        const Pack d = Pack::load(points.coordinates + i + k * points.stride) - centre_[k];
        farthest = max(farthest, abs(d));
        _mm_storeu_ps(coordinates_[side][k] + i, _mm256_cvtpd_ps(d.part[0]));
      }
    }
    is_in_range_[side] = highest(farthest) < 1e18;
  }

  /// The tile of those rows and columns from these on, laid out as in Tile; or null. The height is
  /// a multiple of 8, and the width of 4.
  SIXLR_FLATTEN const float* tile(Index top, Index height, Index left, Index width) {
    if (!is_in_range_[0] || !is_in_range_[1]) return nullptr;
    __m256 least = _mm256_set1_ps(least_);
    for (Index j = 0; j < width; j += 2) {
      __m256 y[2][3];
#pragma GCC unroll 6
      for (int k = 0; k < 6; ++k)
        y[k / 3][k % 3] = _mm256_set1_ps(coordinates_[1][k % 3][left + j + k / 3]);
      for (Index i = 0; i < height; i += 2 * kWidth) {
        auto along = [&](int k) SIXLR_LAMBDA {
          const __m256 x = _mm256_loadu_ps(coordinates_[0][k] + top + i);
          return Narrow::each([&](int c) SIXLR_LAMBDA { return _mm256_sub_ps(x, y[c][k]); });
        };
        const Narrow r2 = fma(along(2), along(2), fma(along(1), along(1), along(0) * along(0)));
        least = _mm256_min_ps(least, _mm256_min_ps(r2.part[0], r2.part[1]));
        reg::store(values_ + i + j * height, r2.part[0]);
        reg::store(values_ + i + (j + 1) * height, r2.part[1]);
      }
    }
    if (reg::lowest(least) < least_) return nullptr;
    const Narrow factor = factor_;
    for (Index i = 0; i < height * width; i += Narrow::kSize)
      inverse_root(Narrow::load(values_ + i), factor).store(values_ + i);
    return values_;
  }

 private:
  alignas(64) float coordinates_[2][3][kMostPoints];
  alignas(64) float values_[Tile::kEntries];
  double centre_[3] = {};
  float factor_ = 1;
  float least_ = 0;  // Of the squared distances that are served; 0 if none is.
  bool is_in_range_[2] = {};
};

#else

/// It serves no tile.
struct SingleInverse {
  static constexpr Index kMostPoints = Tile::kEntries / 2;

  SingleInverse(FormulaRef /*formula*/, bool /*is_inverse*/, const PointRange& /*x*/,
                const PointRange& /*y*/) {}
  void take(int /*side*/, const PointRange& /*points*/) {}
  const double* tile(Index /*top*/, Index /*height*/, Index /*left*/, Index /*width*/) {
    return nullptr;
  }
};

#endif

}  // namespace sixlr::detail::SIXLR_ISA
