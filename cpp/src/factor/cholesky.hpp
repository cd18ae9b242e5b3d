#pragma once

#include <functional>

#include "base/run.hpp"
#include "factor/step.hpp"

namespace sixlr::detail {

/// Writes the block of a symmetric matrix whose first entry is (top, left). It lies on the diagonal
/// or above it.
using BlockReader = std::function<void(Index top, Index left, MatrixRef<double> out)>;

inline bool cholesky_fits(double unknowns) {
  return fits_in_memory(sizeof(double) * abs2(unknowns));
}

/// Left-looking blocked Cholesky, without square roots, as one step for each panel of the unknowns
/// at these positions. n^3 / 3 flops on all threads, in the memory of the result. It returns no
/// steps unless the matrix is clearly positive definite.
std::vector<Step<double>> cholesky_steps(const std::vector<Index>& positions,
                                         const BlockReader& read, bool reads_concurrently,
                                         Run& run);

}  // namespace sixlr::detail
