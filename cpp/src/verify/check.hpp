// The check of a far field. It is multiplied by a few random vectors, and a sample of the rows is
// compared with sums of true entries; then the same for the columns, unless the matrix is
// symmetric. An error in a few columns shows in every row, and the other way round.
#pragma once

#include "compress/builder.hpp"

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

/// Collective, and the same on all ranks. Where a few of the sampled rows carry the estimate and
/// leave it in doubt, it draws more. O(n) entries, unless it is complete.
template <class T>
FarError check_far_field(Builder<T>& builder, Both<double> floors, CheckEffort level);

/// Of all entries. Near blocks between ranks are counted as far. Collective.
template <class T>
double far_share(const Builder<T>& builder);

}  // namespace sixlr::detail
