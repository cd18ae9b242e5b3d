#include "compress/context.hpp"

#include "assembly/function_cache.hpp"

namespace sixlr::detail {
namespace {

template <class T>
std::unique_ptr<HostCache<T>> cache_for(const Problem<T>& problem, const Both<Dofs>& dofs) {
  const KernelTraits& traits = problem.kernel->traits();
  if (traits.cost != Cost::high || !problem.is_alone) return nullptr;
  if (traits.by_index) return std::make_unique<EntryCache<T>>(*problem.kernel, dofs);
  const double bytes =
      sizeof(T) * static_cast<double>(dofs[0].points.size() * dofs[1].points.size());
  // A matrix that does not fit takes less than one fill, or is refused.
  if (!traits.has_components() &&
      (!problem.plan.store || problem.plan.near_is_hosts || !fits_in_memory(bytes)))
    return nullptr;
  return std::make_unique<FunctionCache<T>>(*problem.kernel, dofs);
}

/// Selects dofs and attaches the user's indices, for the `near` callback.
Dofs numbered(const Dofs& dofs, const std::vector<Index>& positions,
              const std::vector<Index>& numbers) {
  Dofs result(dofs.locations().select(positions));
  result.ids = take(numbers, positions);
  return result;
}

}  // namespace

template <class T>
Context<T>::Context(const Problem<T>& posed, const Region& region, OtherProcesses<T>& remote,
                    const Collective& all, Run& call)
    : problem(posed),
      others(remote),
      processes(all),
      run(call),
      random(region.seed),
      cache(cache_for(posed, region.dofs)),
      kernel(cache ? *cache : *posed.kernel),
      rounded_kernel(plan.may_round ? posed.kernel->rounded(kLeastRounding) : posed.kernel),
      rounded(*rounded_kernel),
      near(*(posed.near_field ? posed.near_field : posed.kernel), "near") {}

template <class T>
const FarFieldSampler& Context<T>::sampler(const Findings& findings, int side) {
  const Layout& layout = findings.layout;
  const Scales& scales = findings.diagnosis.scales();
  if (samplers_[side] && samplers_[side]->scales().size() == scales[side].size())
    return *samplers_[side];
  samplers_[side] =
      std::make_shared<FarFieldSampler>(layout.sides[side], *layout.geometries[side],
                                        kernel.traits().by_index, random.bits(), run, scales[side]);
  sampled_boxes_[side] = layout.geometries[side];
  // A host computes a point's entries together, and one component cannot stand for the others.
  if (cache || kernel.traits().has_components()) samplers_[side]->keep_siblings_together();
  if (layout.sides[0].dofs == layout.sides[1].dofs && scales[0] == scales[1]) {
    samplers_[1 - side] = samplers_[side];
    sampled_boxes_[1 - side] = sampled_boxes_[side];
  }
  return *samplers_[side];
}

template <class T>
Matrix<T> Context<T>::ask_host(const Both<ClusteredDofs>& sides,
                               const Both<std::vector<Index>>& positions,
                               const std::vector<Index>& column_numbers) const {
  Matrix<T> values(size_of(positions[0]), size_of(positions[1]));
  near.fill(numbered(*sides[0].dofs, positions[0], numbers[0]),
            numbered(*sides[1].dofs, positions[1], column_numbers), values);
  return values;
}

template struct Context<double>;
template struct Context<Complex>;

}  // namespace sixlr::detail
