#pragma once

#include "factor/step.hpp"

namespace sixlr::detail {

template <class T>
struct Eliminated {
  Step<T> step;             ///< Without its indices.
  Matrix<T> coupling;       ///< The front's block changes by -coupling step.right.
  bool has_growth = false;  ///< That change may be larger than the entries were.
  double size = 0;          ///< About the norm of what step.right and step.left multiply out to.
};

/// `cols` holds the cluster's columns of the equilibrated matrix, on its own rows and then its
/// neighbours'; `rows` the same for the transposed matrix, or nothing if that is the same.
///
/// Unknowns whose pivots would make the front grow by more than `most_growth` join the skeleton,
/// and wait for a larger cluster, like the delayed pivots of a multifrontal solver. So `basis` may
/// change, and nothing is returned if all wait. `unit` is as in Effort. Throws SingularError.
template <class T>
std::optional<Eliminated<T>> eliminate(ConstMatrixRef<T> cols, ConstMatrixRef<T> rows,
                                       InterpolativeDecomposition<T>& basis, double most_growth,
                                       double unit);

}  // namespace sixlr::detail
