#pragma once

#include "compress/context.hpp"
#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

template <class T>
struct Built {
  std::shared_ptr<const H2Matrix<T>> compressed;  ///< This process's own block.
  Report report;
};

/// Collective: takes a matrix through all stages, on one machine or on many. It compresses, checks
/// and repairs as the policy says. Throws ToleranceError if the policy refuses.
template <class T>
Built<T> build_matrix(const EvaluatorPtr<T>& kernel, Region region, double tol,
                      const HierarchicalOptions<T>& options, OtherProcesses<T>& others,
                      const Collective& processes, Run& run);

template <class T>
struct CheckedProduct {
  Matrix<T> values;
  Report report;
  double error = 0;  ///< The estimate of its Frobenius error, not relative to anything.
};

/// K in, by a matrix that serves only this product and stores no entries. The product is the check,
/// unless the kernel needs more. The entries of `in` have a mean square of 1.
template <class T>
CheckedProduct<T> multiply_once(const EvaluatorPtr<T>& kernel, Both<Dofs> dofs,
                                ConstMatrixRef<T> in, double tol, std::uint64_t seed, Run& run);

}  // namespace sixlr::detail
