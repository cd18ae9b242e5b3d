#include "compress/basis_build.hpp"

#include "compress/tuning.hpp"
#include "dense/algebra.hpp"
#include "probe/tuning.hpp"
#include "skeleton/error_budget.hpp"
#include "skeleton/point_skeleton.hpp"
#include "skeleton/validation.hpp"

namespace sixlr::detail {
namespace {

/// Shares the samples out as one FarFieldSampler would among all their clusters.
void share_samples(std::vector<FarView>& views, const Bounds& viewer) {
  if (views.size() == 1) return;
  double sum = 0;
  for (FarView& view : views)
    sum += view.share = total(
        importances(view.sampler->geometry(), view.clusters, {viewer, Focus::wide, view.wave}));
  for (FarView& view : views) view.share /= sum;
}

template <class T>
ClusterSkeleton<T> skeletonize_on_inputs(const ActiveDofs& inputs, const Bounds& bounds,
                                         const std::vector<FarView>& views,
                                         const SkeletonGoal& goal, const Assembler<T>& kernel,
                                         Random random) {
  InterpolativeDecomposition<T> basis =
      skeletonize_cluster<T>(inputs, bounds, views, {}, goal, kernel, random);
  // Dropping so few rows saves little. If the kernel is rough, they may pass only by luck, and
  // their errors lie in too few entries for the check to find.
  if (goal.may_be_rough && static_cast<double>(basis.rank()) >
                               (1 - tuning::kLeastSaving) * static_cast<double>(basis.size()))
    basis = basis.with_skeleton(sequence(basis.size() - basis.rank()));
  ActiveDofs skeleton = inputs.skeleton(basis);
  return {{std::move(basis.order), std::move(basis.coefficients)}, std::move(skeleton)};
}

template <class T>
class BasisBuild {
 public:
  BasisBuild(const ClusteredDofs& own_side, int side, const ClusterGeometry& geometry,
             const std::vector<double>& scales, const Cones& cones,
             const std::vector<const FarFieldSampler*>& samplers, const BasisGoal<T>& goal,
             const Assembler<T>& kernel, std::uint64_t seed)
      : own_side_(own_side),
        side_(side),
        tree_(*own_side.tree),
        geometry_(geometry),
        scales_(scales),
        cones_(cones),
        samplers_(samplers),
        goal_(goal.skeletons),
        per_point_(goal.per_point),
        most_per_input_(goal.most_per_input),
        last_(goal.last),
        last_tol_(goal.last_tol),
        budget_(tree_, goal_.tol, goal_.floor, !scales.empty(),
                cones.starts().back() > tree_.size()),
        tries_points_(goal_.on_points && suits_point_skeletons(*own_side.dofs)),
        kernel_(kernel),
        seed_(seed),
        transfers_(cones.starts().back()),
        skeletons_(transfers_.size()),
        is_left_out_(transfers_.size()),
        is_kept_(transfers_.size()),
        accounts_(tree_.size()) {}

  ChosenBasis<T> run(Run& run) {
    // A few leaves go first, to tell the others what rank to expect.
    std::vector<Index> pilots;
    for (Index k = 0; k < tuning::kProbes && tree_[0].size > 0; ++k)
      pilots.push_back(tree_.leaf_at((2 * k + 1) * tree_[0].size / (2 * tuning::kProbes)));
    pilots.erase(std::unique(pilots.begin(), pilots.end()), pilots.end());
    auto begin = [&](Index k) {
      if (k > 0) build_cluster(pilots[k - 1]);
      if (k == 0 && has_hopeless_cluster()) is_too_high_ = true;
    };
    run.for_each(size_of(pilots) + 1, begin, kernel_.traits().concurrent);
    if (is_too_high_) return {};
    Index highest = -1;
    for (const Index leaf : pilots) {
      if (!accounts_[leaf].has_refused)
        highest = std::max(highest, transfers_[place(Node::skeleton(leaf))].rank());
    }
    if (highest >= 0) goal_.rank_guess = highest;
    tree_.upward([&](Index c) { build_cluster(c); }, run, kernel_.traits().concurrent);
    if (is_too_high_) return {};
    return {
        std::make_shared<const ClusterBasis<T>>(own_side_, std::move(transfers_), cones_.starts()),
        accounts_[0].algebra, accounts_[0].has_refused,
        std::count(is_kept_.begin(), is_kept_.end(), 1), std::move(is_left_out_)};
  }

 private:
  [[nodiscard]] Index place(Node node) const {
    return cones_.starts()[node.cluster()] + node.cone();
  }

  [[nodiscard]] std::vector<FarView> views_of(Node node) const {
    std::vector<FarView> views;
    for (Index k = 0; k < size_of(samplers_); ++k) {
      const FarFieldSampler* sampler = samplers_[k];
      if (sampler == nullptr) continue;
      views.push_back({own_side_.dofs.get(), &sampler->dofs(), sampler,
                       cones_.far_clusters(node, k), side_ == 1, 1,
                       geometry_.wave_viewer(node.cluster())});
      if (views.back().wave.moments == nullptr) views.back().wave.damping = goal_.damping;
      if (views.back().clusters.empty()) views.pop_back();
    }
    share_samples(views, geometry_.bounds[node.cluster()]);
    return views;
  }

  /// Tries the largest cluster that would be an input to another, so that a refusal is quick.
  [[nodiscard]] bool has_hopeless_cluster() const {
    Index widest = 0;
    for (Index c = 1; c < tree_.size(); ++c) {
      bool is_seen = false;
      for (Index k = 0; k < size_of(samplers_); ++k)
        is_seen = is_seen || cones_.has_blocks(Node::skeleton(tree_.parent(c)), k);
      if (is_seen && (widest == 0 || tree_[c].size > tree_[widest].size)) widest = c;
    }
    if (widest == 0 || tree_[widest].size < tuning::kSmallMatrix || goal_.carrier != nullptr)
      return false;
    // An account that cannot pay for this trial ends the build as soon as the trial would.
    const Index most = std::min(tree_[widest].size, kHighestRank);
    if (!opening_account(0).affords(0, tuning::kSlack * decomposition_steps(most, most, most)))
      return false;
    const std::vector<FarView> views = views_of(Node::skeleton(widest));
    return std::any_of(views.begin(), views.end(), [&](const FarView& view) {
      return exceeds_rank_limit(tree_, widest, view, goal_.tol, kernel_, Random(seed_));
    });
  }

  [[nodiscard]] WorkAccount opening_account(Index c) const {
    const DofRange dofs(*own_side_.dofs, tree_[c].first, tree_[c].size);
    const Index points = std::max({dofs.points().points.size, dofs.size, Index{1}});
    return {per_point_.steps_per_value, per_point_.allowed * static_cast<double>(points)};
  }

  void build_cluster(Index c) {
    WorkAccount& sum = accounts_[c] = opening_account(c);
    for (Index k = 0; k < 2 && !tree_[c].is_leaf(); ++k) sum.include(accounts_[tree_[c].child + k]);
    for (Index cone = 0; cone < cones_.count(c) && !is_too_high_; ++cone) {
      if (cone > 0) poll_progress();
      WorkAccount own{sum.steps_per_value,
                      sum.left() / static_cast<double>(cones_.count(c) - cone)};
      build_skeleton(Node::skeleton(c, cone), own);
      sum.include(own);
    }
    if (tree_[c].is_leaf()) return;
    const std::vector<Index>& starts = cones_.starts();
    for (Index k = starts[tree_[c].child]; k < starts[tree_[c].child + 2]; ++k) skeletons_[k] = {};
  }

  /// Sets the rank that `own` expects, for a parent.
  ActiveDofs inputs_of(Node node, SkeletonGoal& own) const {
    const Tree::Cluster& cluster = tree_[node.cluster()];
    if (cluster.is_leaf()) {
      ActiveDofs inputs = ActiveDofs::of_leaf(cluster);
      if (!scales_.empty()) inputs.scaled_weights = take(scales_, inputs.positions);
      return inputs;
    }
    const Both<std::int32_t> cones = cones_.inputs(node);
    const Index first = place(Node::skeleton(cluster.child, cones[0]));
    const ActiveDofs& second = skeletons_[place(Node::skeleton(cluster.child + 1, cones[1]))];
    ActiveDofs inputs = skeletons_[first];
    // Children that did not compress tell only that the rank is higher.
    const bool is_full = transfers_[first].coefficients.cols() == 0;
    // Without its carrier, a parent has twice its children's modes.
    const double growth =
        is_full || goal_.carrier != nullptr ? tuning::kGrowth : tuning::kParentRank;
    own.rank_guess = scaled(std::max(inputs.size(), second.size()), growth);
    inputs.append(second);
    return inputs;
  }

  [[nodiscard]] bool lacks_inputs(Node node) const {
    const Index child = tree_[node.cluster()].child;
    const Both<std::int32_t> cones = cones_.inputs(node);
    return child > 0 && (is_left_out_[place(Node::skeleton(child, cones[0]))] != 0 ||
                         is_left_out_[place(Node::skeleton(child + 1, cones[1]))] != 0);
  }

  /// The last build's skeleton, if it has the same inputs and passes a trial at the last tolerance.
  [[nodiscard]] std::optional<ClusterSkeleton<T>> kept(Node node, const ActiveDofs& inputs,
                                                       const std::vector<FarView>& views,
                                                       SkeletonGoal goal, Random random) const {
    const Index c = node.cluster();
    if (last_ == nullptr || last_->cones(c) != cones_.count(c)) return std::nullopt;
    const Transfer<T>& old = last_->transfer(node);
    if (old.size() != inputs.size() || !old.points.empty() || old.cones != cones_.inputs(node))
      return std::nullopt;
    for (int k = 0; k < 2 && !tree_[c].is_leaf(); ++k) {
      if (is_kept_[place(last_->input(node, k))] == 0) return std::nullopt;
    }
    InterpolativeDecomposition<T> basis{old.order,
                                        old.coefficients.columns(0, old.coefficients.cols())};
    goal.tol *= last_tol_ / goal_.tol;
    if (!still_serves(basis, inputs, geometry_.bounds[c], views, goal, kernel_, random.fork()))
      return std::nullopt;
    ActiveDofs skeleton = inputs.skeleton(basis);
    return ClusterSkeleton<T>{{std::move(basis.order), std::move(basis.coefficients)},
                              std::move(skeleton)};
  }

  void build_skeleton(Node node, WorkAccount& account) {
    const Index c = node.cluster();
    transfers_[place(node)].cones = cones_.inputs(node);
    is_left_out_[place(node)] = lacks_inputs(node);
    if (is_left_out_[place(node)] != 0) return;
    const std::vector<FarView> views = views_of(node);
    if (views.empty()) return;
    SkeletonGoal own = goal_;
    own.account = &account;
    own.tol = budget_.tolerance(c);
    own.floor = budget_.floor(c) / std::sqrt(static_cast<double>(cones_.count(c)));
    own.scaled_floor = goal_.floor > 0 ? own.floor * (goal_.scaled_floor / goal_.floor) : 0;
    const ActiveDofs inputs = inputs_of(node, own);
    if (inputs.size() == 0) return;
    if (goal_.tol_follows_rank)
      own.tol = std::max(own.tol * rank_factor(own.rank_guess), kLeastTolerance);
    own.tol = std::max(
        own.tol, phase_rounding(geometry_.bounds[c], views, kernel_.traits().wavenumber, own.tol));
    account.allowed =
        std::min(account.allowed, most_per_input_ * static_cast<double>(inputs.size()));
    WorkAccount empty{1, 0};  // So that it keeps all its dofs, and not for lack of work.
    if (tree_[c].is_leaf() && has_too_many_modes(views, inputs.size())) own.account = &empty;
    if (inputs.size() > kMostInputs) {
      is_too_high_ = true;
      return;
    }
    const Random random = Random(seed_ + node.cone() * tree_.size() + c).fork();
    std::optional<ClusterSkeleton<T>> found = kept(node, inputs, views, own, random);
    is_kept_[place(node)] = found.has_value();
    if (!found && tries_points_)
      found = skeletonize_on_points(inputs, geometry_.bounds[c], views, own, kernel_, random);
    if (!found)
      found = skeletonize_on_inputs(inputs, geometry_.bounds[c], views, own, kernel_, random);
    is_left_out_[place(node)] = account.has_refused && !tree_[c].is_leaf();
    if (is_left_out_[place(node)] != 0) return;
    skeletons_[place(node)] = std::move(found->skeleton);
    Transfer<T>& transfer = transfers_[place(node)] = std::move(found->transfer);
    transfer.cones = cones_.inputs(node);
    // A demodulated basis is small, and each product goes through it many times.
    if (goal_.in_float32 && goal_.carrier == nullptr) transfer.coefficients.narrow();
  }

  const ClusteredDofs& own_side_;
  int side_;
  const Tree& tree_;
  const ClusterGeometry& geometry_;
  const std::vector<double>& scales_;
  const Cones& cones_;
  const std::vector<const FarFieldSampler*>& samplers_;
  SkeletonGoal goal_;
  WorkAccount per_point_;
  double most_per_input_;
  const ClusterBasis<T>* last_;
  double last_tol_;
  ErrorBudget budget_;
  bool tries_points_;
  const Assembler<T>& kernel_;
  std::uint64_t seed_;
  std::vector<Transfer<T>> transfers_;
  std::vector<ActiveDofs> skeletons_;  // Until the parent is done.
  std::vector<char> is_left_out_;
  std::vector<char> is_kept_;
  std::vector<WorkAccount> accounts_;  // Of each subtree.
  std::atomic<bool> is_too_high_{false};
};

}  // namespace

template <class T>
ChosenBasis<T> build_cluster_basis(const ClusteredDofs& own_side, int side,
                                   const ClusterGeometry& geometry,
                                   const std::vector<double>& scales, const Cones& cones,
                                   const std::vector<const FarFieldSampler*>& samplers,
                                   const BasisGoal<T>& goal, const Assembler<T>& kernel,
                                   Random random, Run& run) {
  if (std::count(samplers.begin(), samplers.end(), nullptr) == size_of(samplers)) {
    return {std::make_shared<const ClusterBasis<T>>(
        own_side, std::vector<Transfer<T>>(own_side.tree->size()))};
  }
  return BasisBuild<T>(own_side, side, geometry, scales, cones, samplers, goal, kernel,
                       random.bits())
      .run(run);
}

template <class T>
std::vector<Pair> ChosenBasis<T>::on_its_skeletons(const std::vector<Pair>& pairs, int side) const {
  std::vector<Pair> result;
  for (std::vector<Pair> pending(pairs.rbegin(), pairs.rend()); !pending.empty();) {
    const Pair pair = pending.back();
    pending.pop_back();
    const Node node = pair[side];
    if (!node.is_skeleton() || is_left_out[basis->number(node) - basis->tree().size()] == 0) {
      result.push_back(pair);
      continue;
    }
    for (const int which : {1, 0}) pending.emplace_back(pair)[side] = basis->input(node, which);
  }
  return result;
}

template struct ChosenBasis<double>;
template struct ChosenBasis<Complex>;
SIXLR_INSTANTIATE(build_cluster_basis);

}  // namespace sixlr::detail
