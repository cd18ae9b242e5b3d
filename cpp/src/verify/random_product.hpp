#pragma once

#include "base/linear_map.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

/// b = A x, or A^T x, for random columns x.
template <class T>
struct RandomProduct {
  Matrix<T> x;
  Matrix<T> b;

  RandomProduct(const LinearMap<T>& map, Index columns, Random& random, Run& run,
                bool transpose = false)
      : x(random_matrix<T>(transpose ? map.rows() : map.cols(), columns, random)),
        b(product<T>(map, x, run, transpose)) {}

  /// An estimate of the root mean square norm of A's rows.
  [[nodiscard]] double gain() const { return safe_norm(b) / safe_norm(x); }
};

}  // namespace sixlr::detail
