#include "compress/builder.hpp"

#include "assembly/declarations.hpp"
#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "probe/metric.hpp"
#include "verify/near_estimates.hpp"

namespace sixlr::detail {
namespace {

constexpr const char* kMemoryAdvice =
    "; raise tol, or pass store=False to evaluate the kernel during products";

/// The dofs that the host's near field is asked for by.
Dofs numbered(const Dofs& dofs, const std::vector<Index>& positions,
              const std::vector<Index>& numbers) {
  Dofs result(dofs.locations().select(positions));
  result.ids = take(numbers, positions);
  return result;
}

template <class T>
std::unique_ptr<EntryCache<T>> cache_for(const Evaluator<T>& kernel, const Both<Dofs>& dofs,
                                         const Collective& ranks) {
  if (!kernel.traits().by_index || kernel.traits().cost != Cost::high || ranks.sum(1.0) > 1)
    return nullptr;
  return std::make_unique<EntryCache<T>>(kernel, dofs);
}

double diameter_of(const Both<Dofs>& dofs, const Collective& ranks) {
  Bounds box(dofs[0].locations().range());
  box.include(Bounds(dofs[1].locations().range()));
  box.include_ranks(ranks);
  return box.diameter();
}

}  // namespace

template <class T>
Builder<T>::Builder(EvaluatorPtr<T> kernel, Both<Dofs> dofs, bool same_dofs, Plan plan,
                    const HierarchicalOptions<T>& options, std::uint64_t seed,
                    const Collective& ranks, Run& run)
    : evaluator_(std::move(kernel)),
      cache_(cache_for(*evaluator_, dofs, ranks)),
      kernel_(cache_ ? *cache_ : *evaluator_),
      plan_(plan),
      seed_(options.seed),
      random_(seed),
      ranks_(ranks),
      run_(run),
      entries_(ranks.sum(static_cast<double>(dofs[0].size()))) {
  entries_ *= ranks.sum(static_cast<double>(dofs[1].size()));
  if (options.near_field) {
    hosts_near_field_ = Access::impl(kernels::Entries<T>(options.near_field, options.near_options));
    host_.emplace(*hosts_near_field_, "near");
  }
  auto measure = [&] {
    geometries_[0] = std::make_shared<ClusterGeometry>(sides_[0], plan.separation);
    geometries_[1] =
        same_dofs ? geometries_[0] : std::make_shared<ClusterGeometry>(sides_[1], plan.separation);
  };
  auto arrange = [&](const Metric& metric) {
    sides_ =
        order_sides(dofs[0], dofs[1], same_dofs, plan_.leaf_size, host_.has_value(), metric, run);
    measure();
    Builder::repartition();
  };
  const double phase = plan.modes.cone > 0 && entries_ > 0
                           ? kernel_.traits().wavenumber * diameter_of(dofs, ranks)
                           : 0;
  if (phase > 0) plan_.suit_wavelengths(phase / (2 * kPi));
  if (auto cells = order_on_lattice(dofs, same_dofs, kernel_, plan, run)) {
    sharing_ = std::move(cells->sharing);
    sides_ = std::move(cells->sides);
    pairs_ = std::move(cells->pairs);
    measure();
    require_room();
  } else {
    arrange(diagonal_metric(kernel_.traits().stretch));
  }
  if (declares_invariance(kernel_.traits()) && entries_ > 0) test_declarations();
  // Beside a host's near field, the kernel must not be evaluated on whole rows.
  if (!kernel_.traits().isotropic && !host_) {
    const Metric metric = fit_metric(dofs[0], dofs[1], kernel_, ranks, run);
    if (!metric.empty()) arrange(metric);
  }
  if (phase > 0) measure_waves(phase);
}

// With too few points for the waves, nothing compresses, and cones would only multiply the work.
template <class T>
void Builder<T>::measure_waves(double phase) {
  double unresolved = 0;
  for (int which = 0; which < (geometries_[0] == geometries_[1] ? 1 : 2); ++which) {
    geometries_[which]->measure_waves(*sides_[which].dofs, kernel_.traits(), plan_.modes.cone);
    unresolved = std::max(geometry(which).share_of_unresolved(phase / 2), unresolved);
  }
  if (ranks_.any(!(unresolved <= tuning::kMostUnresolved))) {
    for (const std::shared_ptr<ClusterGeometry>& geometry : geometries_) {
      geometry->moments.clear();
      geometry->wide.clear();
    }
  }
  is_directional_ = ranks_.any(geometry(0).is_wide(0) || geometry(1).is_wide(0));
}

template <class T>
void Builder<T>::test_declarations() {
  Bounds box = geometry(0).bounds[0];
  box.include(geometry(1).bounds[0]);
  box.include_ranks(ranks_);
  require_invariance(kernel_, box);
  if (ranks_.any(plan_.is_radial && !falls_gently(kernel_, box))) distrust_distance();
}

template <class T>
void Builder<T>::repartition() {
  sharing_.reset();
  pairs_.clear();
  partition(geometries(), {0, 0}, rough_, plan_.coincident_is_admissible, pairs_, run_);
  require_room();
}

// The near blocks are known exactly, and the rest from the guess.
template <class T>
void Builder<T>::require_room() {
  Both<double> entries{};  // Far and near.
  for (const Pair& pair : pairs_) {
    double count = 1;
    for (const int which : {0, 1}) {
      const Index size = geometry(which).clusters[pair[which].cluster()].size;
      count *=
          static_cast<double>(pair[which].is_skeleton() ? std::min(size, plan_.rank_guess) : size);
    }
    entries[is_near(pair) ? 1 : 0] += count;
  }
  if (plan_.store || host_) near_bytes_ = sizeof(T) * entries[1] / (plan_.symmetric_near ? 2 : 1);
  const double far = plan_.store && !sharing_ ? entries[0] / (plan_.symmetric ? 2 : 1) : 0;
  const auto bases = static_cast<double>(
      (sides_[0].dofs->size() + (plan_.symmetric ? 0 : sides_[1].dofs->size())) * plan_.rank_guess);
  const double bytes = near_bytes_ + sizeof(T) * (far + bases);
  if (fits_in_memory(bytes)) return;
  std::string advice = cause_of_crowding(geometries(), plan_.coincident_is_admissible);
  advice = advice.empty() ? (plan_.store ? kMemoryAdvice : "") : "; " + advice;
  require_memory(bytes, "the matrix", advice.c_str());
}

template <class T>
const std::vector<double>& Builder<T>::scales(int which) const {
  static const std::vector<double> kNone;
  return is_balanced() ? kNone : survey_->scales[which];
}

template <class T>
const FarFieldSampler& Builder<T>::sampler(int which) {
  if (!samplers_[which]) {
    const bool is_alike = sides_[0].dofs == sides_[1].dofs && scales(0) == scales(1);
    samplers_[which] =
        std::make_shared<FarFieldSampler>(sides_[which], geometry(which), kernel_.traits().by_index,
                                          random_.bits(), run_, scales(which));
    if (cache_) samplers_[which]->keep_siblings_together();
    if (is_alike) samplers_[1 - which] = samplers_[which];
  }
  return *samplers_[which];
}

template <class T>
void Builder<T>::take_survey() {
  if (survey_) return;
  std::function<Matrix<T>(ClusterPair)> hosts_block;
  if (host_) {
    hosts_block = [&](ClusterPair leaves) {
      const Tree::Cluster& a = geometry(0).clusters[leaves[0]];
      const Tree::Cluster& b = geometry(1).clusters[leaves[1]];
      return ask_host(*sides_[1].dofs, {sequence(a.size, a.first), sequence(b.size, b.first)},
                      numbers(1));
    };
  }
  const bool is_concurrent = kernel_.traits().concurrent && near_entries().traits().concurrent;
  survey_ = detail::take_survey<T>({sides_, geometries(), pairs_, kernel_, hosts_block,
                                    is_concurrent, plan_.symmetric, plan_.tol},
                                   ranks_, run_);
  if (!plan_.store && !host_) survey_->blocks.clear();
  if (!survey_->is_balanced) samplers_ = {};
}

template <class T>
bool Builder<T>::widen_admissible_gaps(double range, double width) {
  bool has_changed = false;
  for (const std::shared_ptr<ClusterGeometry>& geometry : geometries_)
    has_changed = geometry->widen_admissible_gaps(range, width) || has_changed;
  if (!ranks_.any(has_changed)) return false;
  drop_blocks();
  repartition();
  return true;
}

template <class T>
RoughSearch<T> Builder<T>::rough_search() {
  return {{&sampler(0), &sampler(1)},
          {&survey_->scales[0], &survey_->scales[1]},
          pairs_,
          *survey_,
          kernel_,
          plan_.tol,
          plan_.symmetric};
}

template <class T>
double Builder<T>::share_of_local_rows() {
  const double own = detail::share_of_local_rows(rough_search());
  const auto rows = static_cast<double>(sides_[0].dofs->size());
  const double all = std::max(ranks_.sum(rows), 1.0);
  return ranks_.sum(own * rows / all);
}

template <class T>
bool Builder<T>::hold_rough_blocks(Roughness roughness, const std::vector<Index>& suspect_rows) {
  const std::vector<ClusterPair> leaves =
      find_rough_blocks(rough_search(), roughness, suspect_rows, run_);
  extend(rough_, leaves);
  const bool has_more = hold_rough_blocks_beyond(roughness, suspect_rows);
  if (!ranks_.any(has_more || !leaves.empty())) return false;
  drop_blocks();
  repartition();
  return true;
}

template <class T>
std::shared_ptr<const SharedFarField<T>> Builder<T>::share_far_field(const SkeletonGoal& goal) {
  if (!sharing_) return nullptr;
  auto shared = sharing_->far_field(sides_, plan_, goal.is_single, kernel_, random_.fork(), run_);
  if (!shared) Builder::repartition();
  return shared;
}

template <class T>
bool Builder<T>::mend_shared_skeletons(double miss) {
  const bool is_sharing = sharing_.has_value();
  if (is_sharing && !sharing_->tighten(miss)) Builder::repartition();
  return ranks_.any(is_sharing);
}

template <class T>
const std::vector<Pair>& Builder<T>::clustered_pairs() const {
  static const std::vector<Pair> kNone;
  return sharing_ ? kNone : pairs_;
}

template <class T>
auto Builder<T>::divide_far_field(Both<std::vector<OppositeBlocks>> beyond) -> BothCones {
  BothCones cones;
  for (const int which : {0, 1}) {
    beyond[which].push_back({&geometry(1 - which), &clustered_pairs()});
    cones[which] = which == 1 && plan_.symmetric
                       ? cones[0]
                       : std::make_shared<const Cones>(*sides_[which].tree, geometry(which), which,
                                                       beyond[which], plan_.modes, run_);
  }
  return cones;
}

template <class T>
std::optional<ClusterBases<T>> Builder<T>::choose_bases(
    SkeletonGoal goal, const BothCones& cones, Both<std::vector<const FarFieldSampler*>> beyond) {
  is_single_ = goal.is_single;
  ClusterBases<T> bases;
  for (const int which : {0, 1}) {
    run_.begin(which == 0 ? "choosing the row skeletons" : "choosing the column skeletons");
    beyond[which].push_back(sharing_ ? nullptr : &sampler(1 - which));
    bases[which] = which == 1 && plan_.symmetric
                       ? bases[0]
                       : build_cluster_basis(sides_[which], which, geometry(which), scales(which),
                                             *cones[which], beyond[which], goal, kernel_,
                                             random_.fork(), run_);
    if (ranks_.any(!bases[which])) return std::nullopt;
  }
  return bases;
}

template <class T>
void Builder<T>::hold_entries(std::vector<BlockRow<T>>& block_rows, const Assembler<T>& source,
                              const std::function<HeldMatrix<T>(const BlockRow<T>&)>& evaluate) {
  run_.for_each(
      size_of(block_rows), [&](Index k) { block_rows[k].values = evaluate(block_rows[k]); },
      source.traits().concurrent);
}

template <class T>
H2Blocks<T> Builder<T>::far_field(const std::vector<Pair>& pairs, ClusterBases<T> bases,
                                  bool symmetric, std::shared_ptr<const SharedFarField<T>> shared) {
  std::vector<BlockRow<T>> block_rows = make_block_rows(pairs, false, symmetric, bases);
  if (plan_.store) {
    double entries = 0;
    for (const BlockRow<T>& block_row : block_rows)
      entries += static_cast<double>(bases[0]->size(block_row.target) * block_row.width(*bases[1]));
    require_memory(near_bytes_ + sizeof(T) * entries, "the matrix", kMemoryAdvice);
    run_.begin("evaluating the far field");
    hold_entries(block_rows, kernel_, [&](const BlockRow<T>& block_row) {
      HeldMatrix<T> values = evaluate_block_row(block_row, bases, kernel_);
      if (is_single_) values.narrow();
      return values;
    });
  }
  return {std::move(block_rows), std::move(bases), std::move(shared)};
}

template <class T>
void Builder<T>::set_far_field(ClusterBases<T> bases, const BothCones& cones,
                               std::shared_ptr<const SharedFarField<T>> shared) {
  const Cones* divided = cones[cones[0]->are_directional() ? 0 : 1].get();
  std::vector<Pair> pairs;
  if (divided->are_directional()) {
    const Index own = divided->opposites() - 1;
    pairs = divided->blocks(own);
    for (Pair& pair : pairs) {
      pair = {cones[0]->node_for(pair[0], own, pair[1].cluster()),
              cones[1]->node_for(pair[1], own, pair[0].cluster())};
    }
  }
  blocks_ = far_field(divided->are_directional() ? pairs : clustered_pairs(), std::move(bases),
                      plan_.symmetric, std::move(shared));
}

template <class T>
bool Builder<T>::compress(const SkeletonGoal& goal) {
  drop_blocks();
  auto shared = share_far_field(goal);
  const BothCones cones = divide_far_field();
  std::optional<ClusterBases<T>> bases = choose_bases(goal, cones);
  if (bases) set_far_field(std::move(*bases), cones, std::move(shared));
  return blocks_.has_value();
}

template <class T>
void Builder<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) {
  blocks_->apply(in.view(), out.view(), transpose, kernel_, run_);
}

template <class T>
SampledRows Builder<T>::sampled_rows(int which, const Sample& rows) const {
  SampledRows sampled = sample_rows(sides_, which, rows, pairs_);
  if (!scales(which).empty()) sampled.scales = take(scales(which), rows.members);
  return sampled;
}

template <class T>
Both<double> Builder<T>::subtract_exact(int which, const Sample& rows, ConstMatrixRef<T> vectors,
                                        MatrixRef<T> sums, double unit) {
  return detail::subtract_exact(sampled_rows(which, rows), sides_[1 - which], scales(1 - which),
                                vectors, sums, unit, kernel_, which == 1, run_);
}

template <class T>
Matrix<T> Builder<T>::ask_host(const Dofs& columns, const Both<std::vector<Index>>& positions,
                               const std::vector<Index>& column_numbers) const {
  Matrix<T> values(size_of(positions[0]), size_of(positions[1]));
  host_->fill(numbered(*sides_[0].dofs, positions[0], numbers(0)),
              numbered(columns, positions[1], column_numbers), values);
  return values;
}

template <class T>
Matrix<T> Builder<T>::evaluate_near(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                                    const std::vector<Index>& column_numbers) const {
  if (!host_) return evaluate_block_row(block_row, bases, kernel_);
  Both<std::vector<Index>> positions{{{}, block_row.source_positions(*bases[1])}};
  bases[0]->append_positions(block_row.target, positions[0]);
  return ask_host(*bases[1]->side().dofs, positions, column_numbers);
}

template <class T>
std::vector<BlockRow<T>> Builder<T>::near_field(const std::vector<Pair>& pairs,
                                                const ClusterBases<T>& bases, bool symmetric,
                                                const std::vector<Index>& column_numbers) {
  std::vector<BlockRow<T>> block_rows = make_block_rows(pairs, true, symmetric, bases);
  run_.begin("evaluating the near field");
  if (!host_ && !plan_.store) return block_rows;
  hold_entries(block_rows, near_entries(), [&](const BlockRow<T>& block_row) {
    return evaluate_near(block_row, bases, column_numbers);
  });
  return block_rows;
}

template <class T>
double Builder<T>::join_near(std::vector<BlockRow<T>> block_rows, H2Blocks<T>& blocks) const {
  ClusterBases<T> bases = blocks.bases();
  std::shared_ptr<const SharedFarField<T>> shared = blocks.shared();
  const double norm = estimate_norm(block_rows, bases, kernel_, run_);
  for (BlockRow<T>& block_row : std::move(blocks).release())
    block_rows.push_back(std::move(block_row));
  block_rows.shrink_to_fit();
  blocks = H2Blocks<T>(std::move(block_rows), std::move(bases), std::move(shared));
  return norm;
}

template <class T>
double Builder<T>::add_near(bool checks_all) {
  if (cache_) cache_->keep_no_more();
  const ClusterBases<T>& bases = blocks_->bases();
  // The survey has evaluated the blocks on the diagonal, which are a host's dearest.
  std::vector<Matrix<T>> known;
  if (survey_) known = std::move(survey_->blocks);
  known.resize(geometry(0).size());
  std::vector<Pair> others;
  std::copy_if(pairs_.begin(), pairs_.end(), std::back_inserter(others), [&](const Pair& pair) {
    return is_near(pair) && (pair[0].code != pair[1].code || known[pair[0].cluster()].rows == 0);
  });
  std::vector<BlockRow<T>> block_rows = near_field(others, bases, plan_.symmetric_near, numbers(1));
  for (Index c = 0; c < size_of(known); ++c) {
    if (known[c].rows > 0)
      block_rows.push_back({Node::raw(c), {Node::raw(c)}, false, std::move(known[c])});
  }
  if (plan_.symmetric_near && (host_ || !kernel_.traits().is_proven)) {
    auto evaluate = [&](const BlockRow<T>& block_row) {
      return evaluate_near(block_row, bases, numbers(1));
    };
    require_symmetry(estimate_asymmetry<T>(block_rows, evaluate, checks_all), plan_.tol,
                     host_ ? "near" : "the kernel");
  }
  return join_near(std::move(block_rows), *blocks_);
}

template <class T>
std::shared_ptr<const H2Matrix<T>> Builder<T>::finish(double error, bool is_local) {
  return std::make_shared<H2Matrix<T>>(H2Matrix<T>{evaluator_, std::move(*blocks_), plan_.tol,
                                                   seed_, host_.has_value(), plan_.symmetric_near,
                                                   is_local, error});
}

template class Builder<double>;
template class Builder<Complex>;

}  // namespace sixlr::detail
