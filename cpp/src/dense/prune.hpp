#pragma once

#include <array>
#include <vector>

#include "dense/lu.hpp"

namespace sixlr::detail {

struct Removal {
  std::array<Index, 2> pivot;  ///< Its row and its column.
  double change;               ///< The norm of the change, with all earlier removals.
};

/// Orders the pivots of a cross C A^-1 R^T by the error that removing them adds. It keeps its
/// memory from one cross to the next.
template <class T>
class Pruning {
 public:
  /// Greedily, it takes out the row and the column that change the cross least in the Frobenius
  /// norm, until `keep` are left or the changes add up to more than `budget`. Returns them in that
  /// order. `left` is C A^-1 and `right` is R A^-T, or their columns have the same inner products
  /// as those. Both are overwritten, and `lu` factors A. O((m + n + k) k) for each, after O(k^3).
  const std::vector<Removal>& order(MatrixRef<T> left, MatrixRef<T> right, const Lu<T>& lu,
                                    Index keep, double budget);

 private:
  /// Among the pivots that are left. Its change is that of this removal alone.
  Removal cheapest(const Both<MatrixRef<T>>& bases, ConstMatrixRef<T> inverse);
  void eliminate(MatrixRef<T>& a, Index pivot, ConstMatrixRef<T> factors);

  std::vector<Removal> removed_;
  Both<std::vector<Index>> left_;
  Both<std::vector<double>> norms2_;
  Matrix<T> inverse_;
  Matrix<T> factors_;
  Matrix<T> column_;
};

}  // namespace sixlr::detail
