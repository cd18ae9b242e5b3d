#pragma once

#include <optional>

#include "base/run.hpp"
#include "dense/interpolative.hpp"
#include "dense/ldlt.hpp"
#include "dense/lu.hpp"
#include "dense/stored_matrix.hpp"
#include "factor/vectors.hpp"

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
  StoredMatrix<T> right;     ///< L^-1, or (L D)^-1, times the redundant rows on the front.
  StoredMatrix<T> left;      ///< U^-T times the redundant columns on the front, transposed.

  [[nodiscard]] bool is_symmetric() const { return lu.rows.empty(); }
  [[nodiscard]] Index bytes() const;
  /// The two halves of a solve, in place: forward through all steps, then backward. A step that
  /// is alone in its batch gets the run, for its threads.
  void forward(Vectors<T> x, bool transpose, Run* run = nullptr) const;
  void backward(Vectors<T> x, bool transpose, Run* run = nullptr) const;
  /// The same on the redundant unknowns and on the front, once those are gathered.
  void forward(Vectors<T> own, Vectors<T> others, bool transpose, Run* run) const;
  void backward(Vectors<T> own, Vectors<T> others, bool transpose, Run* run) const;
  /// Multiplies `sign` by that of the pivot block's determinant, and adds its logarithm.
  void add_determinant(T& sign, double& logarithm) const;
};

/// front += sign coupling^T own with `transpose`, and otherwise own += sign coupling front.
template <class T>
void add_over_front(double sign, const StoredMatrix<T>& coupling, bool transpose, Vectors<T> own,
                    Vectors<T> front, Run* run);

}  // namespace sixlr::detail
