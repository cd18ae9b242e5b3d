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

}  // namespace sixlr::detail
