#include "factor/dense_finish.hpp"

#include "factor/cholesky.hpp"
#include "factor/tuning.hpp"

namespace sixlr::detail {

bool cholesky_fits(double unknowns) { return fits_in_memory(sizeof(double) * abs2(unknowns)); }

template <class T>
std::vector<Batch<T>> cholesky_batches(const SchurComplement<T>& schur, bool concurrent, Run& run) {
  std::vector<Batch<T>> batches;
  if constexpr (!kIsComplex<T>) {
    const auto rest = schur.rest();
    auto read = [&](Index top, Index left, MatrixRef<T> out) { schur.read(rest, top, left, out); };
    for (Step<T>& step : cholesky_steps(rest.positions, read, concurrent, run))
      batches.emplace_back().push_back(std::move(step));
  }
  return batches;
}

template <class T>
bool hardly_compresses(const System<T>& system, double tol) {
  const KernelTraits& traits = system.kernel->traits();
  const double share =
      traits.is_tabulated && !traits.radial ? tuning::kDenseRoughShare : tuning::kDenseShare;
  const auto size = static_cast<double>(system.size());
  return tol <= system.tol && system.product_entries > share * size * size && cholesky_fits(size);
}

bool DenseFinish::is_due(double unknowns_left) const {
  return unknowns_left <= tuning::kUnknownsPerRank * tuning::kLevelGrowth * rank_;
}

DenseFinish::Verdict DenseFinish::judge(const Typical& cluster, double unknowns_left) {
  if (cluster.front > tuning::kWholeFront * unknowns_left) return Verdict::finish;
  if (cluster.front <= tuning::kCrowdedFront * unknowns_left || !cluster.rank)
    return Verdict::eliminate;
  rank_ = cluster.rank();
  if (unknowns_left <= tuning::kUnknownsPerRank * rank_) return Verdict::finish;
  return rank_ > cluster.size / tuning::kMargin ? Verdict::skip : Verdict::eliminate;
}

SIXLR_INSTANTIATE(hardly_compresses);
SIXLR_INSTANTIATE(cholesky_batches);

}  // namespace sixlr::detail
