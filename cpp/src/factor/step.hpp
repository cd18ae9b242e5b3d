#pragma once

#include <optional>

#include "base/run.hpp"
#include "dense/interpolative.hpp"
#include "dense/ldlt.hpp"
#include "dense/lu.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

/// One cluster's part in the factorization. Subtracting the interpolation from its redundant rows
/// and columns leaves them coupled only to the front: the cluster's skeleton and its neighbours.
/// They are then eliminated. All indices are positions in the tree's order.
///
/// Each triangular factor of the pivot block goes to one side, as in Gaussian elimination. Solving
/// with the whole block would be stable only if that were well conditioned (Demmel, Higham and
/// Schreiber, "Stability of block LU factorization").
template <class T>
struct Step {
  std::vector<Index> redundant;
  std::vector<Index> front;  ///< The skeleton comes first.
  Matrix<T> interpolation;   ///< Skeleton by redundant.
  Ldlt<T> ldlt;              ///< The pivot block, in a symmetric matrix.
  SquareLu<T> lu;            ///< The same in any other.
  Matrix<T> right;           ///< L^-1, or (L D)^-1, times the redundant rows on the front.
  Matrix<T> left;            ///< U^-T times the redundant columns on the front, transposed.

  [[nodiscard]] bool is_symmetric() const { return lu.rows.empty(); }
  [[nodiscard]] Index bytes() const;
  /// The two halves of a solve, in place: forward through all steps, then backward. A step that
  /// is alone in its batch gets the run, for its threads.
  void forward(MatrixRef<T> x, bool transpose, Run* run = nullptr) const;
  void backward(MatrixRef<T> x, bool transpose, Run* run = nullptr) const;
  /// Multiplies `sign` by that of the pivot block's determinant, and adds its logarithm.
  void add_determinant(T& sign, double& logarithm) const;
};

/// front += sign coupling^T own for Product::at_b, and own += sign coupling front for Product::ab.
template <class T>
void add_over_front(Product product, double sign, ConstMatrixRef<T> coupling, MatrixRef<T> own,
                    MatrixRef<T> front, Run* run);

template <class T>
struct Eliminated {
  Step<T> step;        ///< Without its indices.
  Matrix<T> coupling;  ///< The front's block changes by -coupling^T step.right.
};

/// `rows` holds the cluster's rows of the equilibrated matrix, on its own columns and then its
/// neighbours'; `cols` the same for the transposed matrix, or no rows if that is the same.
///
/// Unknowns whose pivots would make the front grow by more than `most_growth` join the skeleton,
/// and wait for a larger cluster, like the delayed pivots of a multifrontal solver. So `basis` may
/// change, and nothing is returned if all wait. Throws SingularError.
template <class T>
std::optional<Eliminated<T>> eliminate(ConstMatrixRef<T> rows, ConstMatrixRef<T> cols,
                                       InterpolativeDecomposition<T>& basis, double most_growth);

}  // namespace sixlr::detail
