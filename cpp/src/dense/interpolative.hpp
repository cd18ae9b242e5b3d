#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

#include "base/matrix.hpp"
#include "base/random.hpp"

namespace sixlr::detail {

/// Of a matrix's rows. Taken in `order`, the first rank() are the skeleton, and the redundant ones
/// after them are about coefficients^T times those.
template <class T>
struct InterpolativeDecomposition {
  std::vector<std::int32_t> order;
  Matrix<T> coefficients;

  /// With every row in the skeleton.
  static InterpolativeDecomposition identity(Index size) {
    InterpolativeDecomposition all{std::vector<std::int32_t>(size), Matrix<T>(size, 0)};
    std::iota(all.order.begin(), all.order.end(), 0);
    return all;
  }

  [[nodiscard]] Index rank() const { return coefficients.rows; }
  [[nodiscard]] Index size() const { return size_of(order); }
  [[nodiscard]] Index bytes() const { return bytes_of(order) + coefficients.bytes(); }

  /// The values of the skeleton rows, or of the redundant ones.
  template <class Value>
  [[nodiscard]] std::vector<Value> skeleton(const std::vector<Value>& values) const {
    return part(values, 0, rank());
  }
  template <class Value>
  [[nodiscard]] std::vector<Value> redundant(const std::vector<Value>& values) const {
    return part(values, rank(), size());
  }

  /// The weights of the skeleton rows, grown by those of the redundant rows that they interpolate.
  [[nodiscard]] std::vector<double> merged_weights(const std::vector<double>& weights) const;

  /// With these of the redundant rows moved into the skeleton, where they interpolate nothing else.
  [[nodiscard]] InterpolativeDecomposition with_skeleton(const std::vector<Index>& places) const;

 private:
  template <class Value>
  [[nodiscard]] std::vector<Value> part(const std::vector<Value>& values, Index first,
                                        Index end) const {
    std::vector<Value> result(end - first);
    for (Index k = first; k < end; ++k) result[k - first] = values[order[k]];
    return result;
  }
};

/// Columns, and their weights, that a decomposition must hold for.
template <class T>
struct WeightedColumns {
  ConstMatrixRef<T> values;
  std::vector<double> weights;
};

struct Accuracy {
  double tol = 0;    ///< On the weighted Frobenius error, relative to the weighted norm.
  double floor = 0;  ///< An absolute error that is always small enough.
  Index rank_guess = 0;
  /// For a wider and denser sketch. The usual one can lose a direction that few columns carry.
  bool is_careful = false;
  /// An absolute error that is exceeded only for rounding or the floor.
  double ceiling = kInfinity;
  /// The columns are expensive, and are all used where they fit in cache.
  bool is_thorough = false;
  /// Where more rank would only follow noise, the error may be this much in place of `tol`.
  double noise_tol = 0;
  /// The result will be rounded to single precision, and may be computed in that if `tol` allows.
  bool in_float32 = false;

  /// The error allowed in a matrix of this norm. Both are in units of 1 / factor.
  [[nodiscard]] double threshold(double norm, double factor = 1) const {
    const double most = std::max(ceiling * factor, 4 * kEpsilon * norm);
    return std::max(std::min(tol * norm, most), floor * factor);
  }
};

/// By pivoted QR on a sparse random sketch of the columns, which grows until it is safely wider
/// than the rank. No weighted coefficient has a part above StrongRrqr's bound. O(rows (columns +
/// rank^2)).
template <class T>
InterpolativeDecomposition<T> interpolate_rows(const std::vector<WeightedColumns<T>>& pieces,
                                               const std::vector<double>& row_weights,
                                               Accuracy accuracy, Random& random);

}  // namespace sixlr::detail
