// The check of a far field. It is multiplied by a few random vectors, and a sample of the rows is
// compared with sums of true entries; then the same for the columns, unless the matrix is
// symmetric. An error in a few columns shows in every row, and the other way round.
#pragma once

#include "base/collective.hpp"
#include "verify/exact_rows.hpp"

namespace sixlr::detail {

/// Estimates of Frobenius norms: for the matrix as it is, and if it needs that, equilibrated.
struct FarError {
  Both<double> errors{};
  /// The far field's; or its rounding / tol, or the floor, if that is more.
  Both<double> norms{};
  std::vector<Index> worst_rows;  ///< This rank's, of those sampled.

  [[nodiscard]] double relative(int form) const {
    return errors[form] == 0 ? 0 : errors[form] / norms[form];
  }
  [[nodiscard]] double relative() const { return std::max(relative(0), relative(1)); }
};

enum class CheckEffort : unsigned char {
  usual,
  raised,    ///< Several times the rows, for a kernel whose errors are known to lie in few.
  complete,  ///< Every row.
};

struct CheckGoal {
  double tol = 0;
  Both<double> floors{};  ///< The least norms that errors are measured against, as in FarError.
  double far_share = 1;   ///< Of all entries.
  bool is_symmetric = false;
  bool is_radial = false;
  bool is_balanced = true;  ///< Otherwise the equilibrated matrix is checked too.
  CheckEffort effort = CheckEffort::usual;
  /// If set, it tells the rows' strengths as FarField does, or that they are alike. Rows are then
  /// drawn first, and only those are multiplied.
  std::function<Floats(int side)> strengths = {};
};

/// out = A in, or A^T in, in the caller's order. If there are `positions`, only those are read.
template <class T>
using Multiply = std::function<void(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                                    const std::vector<Index>* positions)>;

/// Collective, and the same on all processes. Where a few of the sampled rows carry the estimate
/// and leave it in doubt, it draws more. O(n) entries, unless it is complete.
template <class T>
FarError check_far_field(const Multiply<T>& multiply, const TrueRows<T>& truth,
                         const CheckGoal& goal, const Collective& processes, Random& random,
                         Run& run);

/// The same for one product, A x, on one process. It samples rows alone. The entries of x have a
/// mean square of 1. The norm is that of the far field, or of the product if that is more.
template <class T>
FarError check_product(ConstMatrixRef<T> x, ConstMatrixRef<T> product, const TrueRows<T>& truth,
                       CheckGoal goal, Random& random, Run& run);

/// Each column's |(K - A) x|, from about `draws` rows of one side. `products` is A x.
template <class T>
std::vector<double> errors_on(ConstMatrixRef<T> x, ConstMatrixRef<T> products,
                              const TrueRows<T>& truth, int side, double draws, Random random,
                              Run& run);

}  // namespace sixlr::detail
