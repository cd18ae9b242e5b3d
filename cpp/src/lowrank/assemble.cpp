#include "lowrank/assemble.hpp"

#include "lowrank/tuning.hpp"

namespace sixlr::detail {
namespace {

template <class T>
double factor_bytes(const LowRankMap<T>& map) {
  return static_cast<double>(map.rows() + map.cols()) *
         static_cast<double>(map.skeleton->cross.rank()) * sizeof(T);
}

/// Stores the factors if that is wanted and not yet done, and writes the report.
template <class T>
void finish(LowRankMap<T>& map, double error, Job<T>& job) {
  if (job.store && map.factors[0].dofs() != nullptr) {
    require_memory(factor_bytes(map), "the factors", "; store=False needs none");
    job.run.begin("storing the factors");
    Factor<T>::make_room(map.factors);
    for (Factor<T>& factor : map.factors)
      factor.store([](ConstMatrixRef<T>, Index, Index) {}, job.kernel, job.run);
  }
  map.report = map.skeleton->report;
  map.report.error = std::hypot(error, job.kernel.traits().error);
  map.report.evaluations = job.kernel.evaluations();
  map.report.seconds = job.run.seconds();
}

}  // namespace

Both<Cloud> clouds_of(const BlockDofs& block, Run& run) {
  Both<Cloud> clouds{Cloud(*block.dofs[0], block.masses[0]),
                     Cloud(*block.dofs[1], block.masses[1])};
  if (clouds[0].size() > 0 && clouds[1].size() > 0) measure_closeness(clouds, run);
  return clouds;
}

template <class T>
Assembled<T> assemble(Job<T>& job, const BlockDofs& block, const Both<Cloud>& clouds,
                      std::shared_ptr<const SkeletonData<T>> skeleton, CheckLimits limits) {
  if (clouds[0].size() == 0 || clouds[1].size() == 0)
    return {assemble_checked(job, block, std::move(skeleton), 0), {}};
  auto map = std::make_shared<LowRankMap<T>>(std::move(skeleton), block.dofs);
  // Large factors are checked before they are stored, so that a failure takes little memory.
  const bool stores = job.store && factor_bytes(*map) <= 2 * tuning::kWorthAskingBytes;
  CheckResult checked = check(clouds, map->skeleton->cross, map->factors, stores, limits,
                              job.kernel, job.random, job.run);
  if (!checked.passed && map->skeleton->is_enforced) return {nullptr, std::move(checked)};
  finish(*map, checked.error, job);
  return {std::move(map), std::move(checked)};
}

template <class T>
std::shared_ptr<LowRankMap<T>> assemble_checked(Job<T>& job, const BlockDofs& block,
                                                std::shared_ptr<const SkeletonData<T>> skeleton,
                                                double error, Both<Matrix<T>> factors) {
  auto held = [&](int side) {
    return Factor<T>(std::move(factors[side]), skeleton->cross.dofs[1 - side], job.kernel);
  };
  auto map = job.store && factors[0].rows > 0
                 ? std::make_shared<LowRankMap<T>>(skeleton, Both<Factor<T>>{held(0), held(1)})
                 : std::make_shared<LowRankMap<T>>(skeleton, block.dofs);
  finish(*map, error, job);
  return map;
}

SIXLR_INSTANTIATE(assemble);
SIXLR_INSTANTIATE(assemble_checked);

}  // namespace sixlr::detail
