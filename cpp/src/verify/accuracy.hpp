// How far a solution of the compressed matrix is from solving the true one.
#pragma once

#include <string>

#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

/// The estimate of |K - A| in the Frobenius norm, where K has the true entries.
template <class T>
double absolute_error(const HierarchicalMap<T>& matrix, Run& run);

/// Estimates the largest |(K - A) x| over the columns, each divided by its one of `norms`, where K
/// has the true entries; or that for their transposes. The build's error gives that for a typical
/// x. Where the result could matter, it is measured on a sample of true rows instead, if the kernel
/// is at hand.
template <class T>
double estimate_kernel_residual(const HierarchicalMap<T>& matrix, bool transposes,
                                ConstMatrixRef<T> x, const std::vector<double>& norms, Run& run);

/// A sentence with the tolerance that would mend this residual, which arose at `tol`.
std::string advise_tolerance(double residual, double tol);

}  // namespace sixlr::detail
