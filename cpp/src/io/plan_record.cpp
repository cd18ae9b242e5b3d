#include "io/plan_record.hpp"

#include "io/parts.hpp"

namespace sixlr::detail {
namespace {

void require_fit(bool fits) { require(fits, "the plan does not fit the factors"); }

/// The cut through the tree, as the rounds raise it and the steps shrink its clusters.
class CutReader {
 public:
  CutReader(Reader& in, Index clusters, Index unknowns)
      : in_(in), cut_(read_indices(in, clusters)), sizes_(clusters, kUnseen) {
    for (const Index cluster : cut_) {
      require_fit(sizes_[cluster] == kUnseen);
      unknowns -= sizes_[cluster] = in.integer(unknowns);
    }
    require_fit(unknowns == 0);
  }

  EliminationPlan::Cut read_cut() {
    EliminationPlan::Cut cut{cut_, take(sizes_, cut_), in_.array<Both<Index>>()};
    for (const auto& [a, b] : cut.links) require_fit(is_on_cut(a) && is_on_cut(b));
    return cut;
  }

  void raise(EliminationPlan::Round& round) {
    round.owners = read_indices(in_, size_of(sizes_));
    require_fit(round.owners.size() == cut_.size());
    cut_.clear();
    for (std::size_t k = 0; k < round.owners.size(); ++k) {
      const Index owner = round.owners[k];
      const Index member = round.before.clusters[k];
      if (cut_.empty() || cut_.back() != owner) {
        cut_.push_back(owner);
        if (owner == member) continue;
        require_fit(sizes_[owner] == kUnseen);
        round.parents.push_back(owner);
        sizes_[owner] = 0;
      }
      require_fit(!round.parents.empty() && round.parents.back() == owner);
      sizes_[owner] += std::exchange(sizes_[member], kMerged);
    }
    std::sort(round.parents.begin(), round.parents.end());
  }

  EliminationPlan::Step read_step(StepShape shape) {
    EliminationPlan::Step step{in_.array<Index>(), in_.array<std::int32_t>()};
    std::vector<Index> sorted = step.group;
    std::sort(sorted.begin(), sorted.end());
    require_fit(!sorted.empty() &&
                std::adjacent_find(sorted.begin(), sorted.end()) == sorted.end() &&
                std::all_of(sorted.begin(), sorted.end(), [&](Index c) { return is_on_cut(c); }));
    const Index size = std::exchange(sizes_[step.group[0]], shape.rank);
    for (const Index member : step.group) shape.front -= sizes_[member];
    require_fit(size == size_of(step.order) && size == shape.rank + shape.redundant &&
                shape.front == 0 && is_permutation(step.order));
    return step;
  }

 private:
  static constexpr Index kUnseen = -1;
  static constexpr Index kMerged = -2;

  [[nodiscard]] bool is_on_cut(Index c) const {
    return c >= 0 && c < size_of(sizes_) && sizes_[c] >= 0;
  }

  Reader& in_;
  std::vector<Index> cut_;
  std::vector<Index> sizes_;  // By cluster.
};

}  // namespace

void write_plan(Writer& out, const EliminationPlan& plan) {
  out.flag(plan.is_symmetric);
  out.flag(plan.links_all);
  out.integer(plan.clusters);
  const EliminationPlan::Cut& leaves = plan.rounds.empty() ? plan.last : plan.rounds[0].before;
  out.array(leaves.clusters);
  for (const Index size : leaves.sizes) out.integer(size);
  out.integer(size_of(plan.rounds));
  for (const EliminationPlan::Round& round : plan.rounds) {
    out.array(round.before.links);
    out.array(round.owners);
    out.integer(size_of(round.batches));
    for (const std::vector<EliminationPlan::Step>& batch : round.batches) {
      for (const EliminationPlan::Step& step : batch) {
        out.array(step.group);
        out.array(step.order);
      }
    }
  }
  out.array(plan.last.links);
}

EliminationPlan read_plan(Reader& in, const std::vector<std::vector<StepShape>>& batches,
                          Index unknowns) {
  EliminationPlan plan;
  plan.is_symmetric = in.flag();
  plan.links_all = in.flag();
  plan.clusters = in.integer(2 * unknowns + 1);
  CutReader cuts(in, plan.clusters, unknowns);
  auto shapes = batches.begin();
  for (Index left = in.count(3 * sizeof(Index)); left > 0; --left) {
    EliminationPlan::Round& round = plan.rounds.emplace_back();
    round.before = cuts.read_cut();
    cuts.raise(round);
    round.batches.resize(in.integer(batches.end() - shapes));
    for (std::vector<EliminationPlan::Step>& batch : round.batches) {
      for (const StepShape shape : *shapes++) batch.push_back(cuts.read_step(shape));
    }
  }
  plan.last = cuts.read_cut();
  // The other steps are those of dense Cholesky.
  Index rest = std::accumulate(plan.last.sizes.begin(), plan.last.sizes.end(), Index{0});
  for (; shapes != batches.end(); ++shapes) {
    require_fit(shapes->size() == 1);
    rest -= shapes->front().redundant;
    require_fit(shapes->front().rank == 0 && shapes->front().front == rest);
  }
  require_fit(rest == 0);
  return plan;
}

}  // namespace sixlr::detail
