#pragma once

#include "base/matrix.hpp"
#include "base/non_copyable.hpp"
#include "base/run.hpp"
#include "base/solver_cache.hpp"
#include "sixlr/operator.hpp"

namespace sixlr::detail {

/// What stands behind an Operator. It does not change once it is built.
template <class T>
class LinearMap : NonCopyable {
 public:
  virtual ~LinearMap() = default;

  [[nodiscard]] virtual Index rows() const = 0;
  [[nodiscard]] virtual Index cols() const = 0;
  [[nodiscard]] virtual Index bytes() const = 0;

  /// out = A in, or A^T in. The two are contiguous and distinct.
  virtual void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const = 0;
  /// The same in any layout, which spares two copies. Returns false, having done nothing, if the
  /// map has no such way. The two do not overlap.
  virtual bool apply_to_views(MatrixView<const T> /*in*/, MatrixView<T> /*out*/, bool /*transpose*/,
                              Run& /*run*/) const {
    return false;
  }

  /// By default, from products with the identity.
  virtual void to_dense(MatrixView<T> out, Run& run) const;
  /// Likewise.
  [[nodiscard]] virtual std::vector<T> diagonal_entries(Run& run) const;

  Report report;
  int threads = 0;
  mutable SolverCache<T> cache;
};

template <class T>
using MapPtr = std::shared_ptr<const LinearMap<T>>;

/// A pointer that does not keep the map alive.
template <class T>
MapPtr<T> borrowed(const LinearMap<T>& map) {
  return {MapPtr<T>(), &map};
}

template <class T>
Matrix<T> product(const LinearMap<T>& map, ConstMatrixRef<T> in, Run& run, bool transpose = false) {
  Matrix<T> out(transpose ? map.cols() : map.rows(), in.cols);
  map.apply(in, out, transpose, run);
  return out;
}

}  // namespace sixlr::detail
