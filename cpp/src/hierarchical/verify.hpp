// The check of a whole matrix against exact rows and columns.
#pragma once

#include "hierarchical/field.hpp"

namespace sixlr::detail {

struct FarError {
  double error = 0;  ///< The estimated Frobenius error, in units of `unit`.
  double far_norm =
      0;  ///< The far field's norm in those units, or its rounding / tol if that is more.
  double unit = 1;

  [[nodiscard]] double relative() const { return error == 0 ? 0 : error / far_norm; }
};

/// Multiplies the far field by a few random vectors, and compares a sample of the rows with sums of
/// true entries; then the same for the columns, unless the matrix is symmetric. An error in a few
/// columns shows in every row, and the other way round. The near blocks of `pairs` are never
/// evaluated.
template <class T>
FarError verify(const Field<T>& far, const std::vector<Pair>& pairs, double tol,
                const Assembler<T>& kernel, Random& random, Run& run);

}  // namespace sixlr::detail
