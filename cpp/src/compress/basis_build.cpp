#include "compress/basis_build.hpp"

#include "compress/tuning.hpp"
#include "dense/algebra.hpp"
#include "dense/lu.hpp"
#include "probe/tuning.hpp"
#include "skeleton/error_budget.hpp"
#include "skeleton/point_skeleton.hpp"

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

/// `count` positions at even steps through these clusters, which must have that many.
std::vector<Index> spread_over(const Tree& tree, const std::vector<Index>& clusters, Index count) {
  std::vector<Index> all;
  for (const Index c : clusters) extend(all, sequence(tree[c].size, tree[c].first));
  if (size_of(all) < count) return {};
  std::vector<Index> steps = sequence(count);
  for (Index& step : steps) step = step * size_of(all) / count;
  return take(all, steps);
}

/// Whether a cluster's rank is clearly past the limit, or it does not compress at all: ever larger
/// square samples of its far field keep strong pivots to the end. For most kernels the first one
/// settles it.
template <class T>
bool exceeds_rank_limit(const Tree& tree, Index cluster, const FarView& view, double tol,
                        const Assembler<T>& kernel, Random random) {
  const Index most = std::min(tree[cluster].size, kHighestRank * 9 / 8);
  // Partial pivoting overstates what is left.
  const double strong = most > kHighestRank ? std::min(tol / tuning::kFaint, tuning::kWeakestPivot)
                                            : tuning::kWeakestPivot;
  for (Index count = most / 8; count <= most; count *= 2) {
    const std::vector<Index> rows = spread_over(tree, {cluster}, count);
    std::vector<Index> cols = spread_over(view.sampler->tree(), view.clusters, count);
    if (rows.empty() || cols.empty()) return false;
    random.shuffle(cols);
    Matrix<T> values(count, count);
    kernel.fill(view.own->select(rows), view.other->select(cols), values, view.transpose);
    const Lu<T> lu = SquareLu<T>::of(std::move(values)).lu;
    const Index first = count - tuning::kFewSamples;
    if (!(largest(lu.upper.part(first, first, tuning::kFewSamples, tuning::kFewSamples)) > strong))
      return false;
  }
  return true;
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
             const std::vector<const FarFieldSampler*>& samplers, SkeletonGoal goal,
             const Assembler<T>& kernel, std::uint64_t seed)
      : own_side_(own_side),
        side_(side),
        tree_(*own_side.tree),
        geometry_(geometry),
        scales_(scales),
        cones_(cones),
        samplers_(samplers),
        goal_(goal),
        budget_(tree_, goal.tol, goal.floor, !scales.empty(), cones.starts().back() > tree_.size()),
        tries_points_(goal.on_points && suits_point_skeletons(*own_side.dofs)),
        kernel_(kernel),
        seed_(seed),
        transfers_(cones.starts().back()),
        skeletons_(transfers_.size()) {}

  std::shared_ptr<const ClusterBasis<T>> run(Run& run) {
    // A few leaves go first, to tell the others what rank to expect.
    std::vector<Index> pilots;
    for (Index k = 0; k < tuning::kPilotLeaves && tree_[0].size > 0; ++k)
      pilots.push_back(tree_.leaf_at((2 * k + 1) * tree_[0].size / (2 * tuning::kPilotLeaves)));
    pilots.erase(std::unique(pilots.begin(), pilots.end()), pilots.end());
    auto begin = [&](Index k) {
      if (k > 0) build_cluster(pilots[k - 1]);
      if (k == 0 && has_hopeless_cluster()) is_too_high_ = true;
    };
    run.for_each(size_of(pilots) + 1, begin, kernel_.traits().concurrent);
    if (is_too_high_) return nullptr;
    goal_.rank_guess = 0;
    for (const Index leaf : pilots)
      goal_.rank_guess = std::max(goal_.rank_guess, transfers_[place(Node::skeleton(leaf))].rank());
    tree_.upward([&](Index c) { build_cluster(c); }, run, kernel_.traits().concurrent);
    if (is_too_high_) return nullptr;
    return std::make_shared<const ClusterBasis<T>>(own_side_, std::move(transfers_),
                                                   cones_.starts());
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
    if (widest == 0 || tree_[widest].size < tuning::kSmallMatrix) return false;
    const std::vector<FarView> views = views_of(Node::skeleton(widest));
    return std::any_of(views.begin(), views.end(), [&](const FarView& view) {
      return exceeds_rank_limit(tree_, widest, view, goal_.tol, kernel_, Random(seed_));
    });
  }

  void build_cluster(Index c) {
    for (Index cone = 0; cone < cones_.count(c) && !is_too_high_; ++cone) {
      if (cone > 0) poll_progress();
      build_skeleton(Node::skeleton(c, cone));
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
    const bool is_cone = cones_.count(cluster.child) > 1 && cones_.count(cluster.child + 1) > 1;
    const double growth = is_cone ? tuning::kParentConeRank : tuning::kParentRank;
    own.rank_guess =
        scaled(std::max(inputs.size(), second.size()), is_full ? tuning::kGrowth : growth);
    inputs.append(second);
    return inputs;
  }

  void build_skeleton(Node node) {
    const Index c = node.cluster();
    const std::vector<FarView> views = views_of(node);
    if (views.empty()) return;
    SkeletonGoal own = goal_;
    own.tol = budget_.tolerance(c);
    own.floor = budget_.floor(c) / std::sqrt(static_cast<double>(cones_.count(c)));
    const ActiveDofs inputs = inputs_of(node, own);
    if (inputs.size() == 0) return;
    if (goal_.tol_follows_rank)
      own.tol = std::max(own.tol * rank_factor(own.rank_guess), kLeastTolerance);
    if (inputs.size() > kMostInputs) {
      is_too_high_ = true;
      return;
    }
    const Random random = Random(seed_ + node.cone() * tree_.size() + c).fork();
    std::optional<ClusterSkeleton<T>> found;
    if (tries_points_)
      found = skeletonize_on_points(inputs, geometry_.bounds[c], views, own, kernel_, random);
    if (!found)
      found = skeletonize_on_inputs(inputs, geometry_.bounds[c], views, own, kernel_, random);
    skeletons_[place(node)] = std::move(found->skeleton);
    Transfer<T>& transfer = transfers_[place(node)] = std::move(found->transfer);
    transfer.cones = cones_.inputs(node);
    if (goal_.in_float32) transfer.coefficients.narrow();
  }

  const ClusteredDofs& own_side_;
  int side_;
  const Tree& tree_;
  const ClusterGeometry& geometry_;
  const std::vector<double>& scales_;
  const Cones& cones_;
  const std::vector<const FarFieldSampler*>& samplers_;
  SkeletonGoal goal_;
  ErrorBudget budget_;
  bool tries_points_;
  const Assembler<T>& kernel_;
  std::uint64_t seed_;
  std::vector<Transfer<T>> transfers_;
  std::vector<ActiveDofs> skeletons_;  // Until the parent is done.
  std::atomic<bool> is_too_high_{false};
};

}  // namespace

template <class T>
std::shared_ptr<const ClusterBasis<T>> build_cluster_basis(
    const ClusteredDofs& own_side, int side, const ClusterGeometry& geometry,
    const std::vector<double>& scales, const Cones& cones,
    const std::vector<const FarFieldSampler*>& samplers, SkeletonGoal goal,
    const Assembler<T>& kernel, Random random, Run& run) {
  if (std::count(samplers.begin(), samplers.end(), nullptr) == size_of(samplers)) {
    return std::make_shared<const ClusterBasis<T>>(own_side,
                                                   std::vector<Transfer<T>>(own_side.tree->size()));
  }
  return BasisBuild<T>(own_side, side, geometry, scales, cones, samplers, goal, kernel,
                       random.bits())
      .run(run);
}

SIXLR_INSTANTIATE(build_cluster_basis);

}  // namespace sixlr::detail
