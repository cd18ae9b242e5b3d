#include "factor/dense_finish.hpp"

#include "factor/tuning.hpp"

namespace sixlr::detail {

bool cholesky_fits(double unknowns) { return fits_in_memory(sizeof(double) * abs2(unknowns)); }

template <class T>
bool hardly_compresses(const System<T>& system, double tol) {
  const KernelTraits& traits = system.kernel->traits();
  const double share =
      traits.is_tabulated && !traits.radial ? tuning::kDenseRoughShare : tuning::kDenseShare;
  const auto size = static_cast<double>(system.size());
  return tol <= system.tol && system.product_entries > share * size * size && cholesky_fits(size);
}

bool is_left_to_cholesky(double unknowns, double rank) {
  return unknowns <= tuning::kUnknownsPerRank * rank;
}

SIXLR_INSTANTIATE(hardly_compresses);

}  // namespace sixlr::detail
