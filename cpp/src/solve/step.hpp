#pragma once

#include <optional>

#include "dense/interpolative.hpp"
#include "dense/lu.hpp"

namespace sixlr::detail {

/// One cluster's part in the factorization. Subtracting the interpolation from its redundant rows
/// and columns leaves them coupled only to the front: the cluster's skeleton and its neighbours.
/// They are then eliminated. All indices are positions in the tree's order.
template <class T>
struct Step {
  std::vector<Index> redundant;
  std::vector<Index> front;  ///< The skeleton comes first.
  Matrix<T> interpolation;   ///< Skeleton by redundant.
  SquareLu<T> pivot;
  Matrix<T> right;  ///< pivot^-1 times the redundant rows on the front.
  Matrix<T> left;   ///< The same for the transposed matrix; no rows if that is the same.

  [[nodiscard]] Index bytes() const;
  /// The two halves of a solve, in place: forward through all steps, then backward.
  void forward(Block<T> x, bool transpose) const;
  void backward(Block<T> x, bool transpose) const;
};

template <class T>
struct Eliminated {
  Step<T> step;        ///< Without its indices.
  Matrix<T> coupling;  ///< The front's block changes by -coupling^T step.right.
};

/// `rows` holds the cluster's rows of the matrix, on its own columns and then its neighbours';
/// `cols` the same for the transposed matrix, or no rows if that is the same. With `may_wait`, it
/// gives nothing where the pivot block is too weak to be stable. Throws SingularError.
template <class T>
std::optional<Eliminated<T>> eliminate(Block<T> rows, Block<T> cols, const Interpolation<T>& basis,
                                       bool may_wait);

}  // namespace sixlr::detail
