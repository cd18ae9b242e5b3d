// Preconditioners that are sums of small dense solves, one for each supernode G with neighbours S:
//
//   M = sum of [X; I] P^-1 [Y; I]^T,  X = -A_SS^-1 A_SG,  Y^T = -A_GS A_SS^-1,  P = A_GG + A_GS X.
//
// If each S precedes its G in an order from coarse to fine, that is a sparse inverse factor
// (Vecchia; Schaefer, Katzfuss and Owhadi, "Sparse Cholesky Factorization by Kullback-Leibler
// Minimization"). It is exact if S has all earlier unknowns. If S surrounds G, and X is left out,
// it is restricted additive Schwarz (Cai and Sarkis, 1999).
#pragma once

#include <functional>

#include "base/linear_map.hpp"
#include "precondition/supernodes.hpp"

namespace sixlr::detail {

template <class T>
struct LocalProblem {
  PointSet places;
  std::vector<Index> order;  ///< The map's row for each point that the supernodes name.
  Index size = 0;            ///< Of the map, whose other rows and columns are zero.
  /// The matrix on some of those points.
  std::function<Matrix<T>(const std::vector<Index>&)> block_on;
  bool is_concurrent = false;
  bool is_symmetric = false;
};

/// For a matrix whose product takes so many entries for each row, so that the small solves cost a
/// few products.
Index neighbours_for(double entries_per_row);

/// O(neighbours^2) a row, and about 6 bytes a row for each neighbour if it is real and symmetric.
/// Throws SingularError if a small system is singular.
template <class T>
MapPtr<T> local_inverses(std::vector<Supernode> supernodes, LocalProblem<T> problem,
                         bool is_restricted, Run& run);

}  // namespace sixlr::detail
