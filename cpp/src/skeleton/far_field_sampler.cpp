#include "skeleton/far_field_sampler.hpp"

#include <map>

#include "assembly/dof_measures.hpp"
#include "dense/algebra.hpp"
#include "skeleton/tuning.hpp"

namespace sixlr::detail {
namespace {

Index masses_before(Index count) { return count * (count - 1) / 2; }

/// What a damped wave has lost over this gap, it needs in fewer digits.
double faintness(double gap, const Viewer& viewer) {
  return 1 / abs2(1 + std::min(viewer.wave.damping * gap, 1e3));
}

// The solid angle of the cluster from the viewer, times the angle of the viewer from the cluster: a
// near and large cluster excites more of the viewer's modes.
double importance(const ClusterGeometry& geometry, Index cluster, const Viewer& viewer) {
  const double gap = viewer.box.gap(geometry.bounds[cluster]);
  const double distance = gap + viewer.width / 2;
  const double size = geometry.diameters[cluster];
  if (distance == 0) return 1;
  const double angle = viewer.width / (2 * distance);
  double detail = tuning::kLeastDetail + angle;
  if (viewer.focus == Focus::close) detail = tuning::kLeastAngle2 + abs2(angle);
  if (viewer.focus == Focus::closest) detail = tuning::kLeastAngle2 + abs2(abs2(angle));
  const double smooth = (abs2(size / (distance + size / 2)) + tuning::kLeastAngle2) * detail;
  if (viewer.wave.moments == nullptr) return smooth * faintness(gap, viewer);
  const Moments& own = *viewer.wave.moments;
  const double modes = modes_between(own, directions_between(own, geometry.moments[cluster]));
  return (smooth + tuning::kImportancePerMode * modes) * faintness(gap, viewer);
}

/// Whether a cluster's points are so sparse that each sends the viewer a wave of its own, as those
/// of a coarse grid for plotting do. Then none can stand for another.
bool is_unresolved(const ClusterGeometry& geometry, Index cluster, const Viewer& viewer) {
  if (viewer.wave.moments == nullptr) return false;
  const auto size = static_cast<double>(geometry.clusters[cluster].size);
  if (geometry.moments[cluster].variance() < tuning::kSparseVariance * size) return false;
  const Moments& own = *viewer.wave.moments;
  const double modes = modes_between(own, directions_between(own, geometry.moments[cluster]));
  const double nearest = viewer.box.gap(geometry.bounds[cluster]) + viewer.width / 2;
  // The modes are those at its middle.
  return tuning::kPointsPerMode * modes * (nearest + geometry.diameters[cluster] / 2) >
         size * nearest;
}

/// Far clusters that the viewer sees with nearly the same phases share their rank. One that is
/// alone in its direction, or at its distance, needs samples for a whole rank, however few its
/// modes.
void favour_the_lone(const ClusterGeometry& geometry, const std::vector<Index>& clusters,
                     const Viewer& viewer, std::vector<double>& shares) {
  std::vector<WaveFront> fronts;
  fronts.reserve(clusters.size());
  for (const Index c : clusters) fronts.emplace_back(*viewer.wave.moments, geometry.moments[c]);
  const Index count = size_of(clusters);
  const Index step = ceil_div(count, tuning::kMostComparedClusters);

  std::vector<double> alike(count);
  for (Index k = 0; k < count; ++k) {
    for (Index j = k + step; j < count; j += step) {
      const double likeness = 1 - fronts[k].mismatch2(fronts[j]);
      const double weight = (likeness + std::abs(likeness)) / 2;
      alike[k] += weight * shares[j];
      alike[j] += weight * shares[k];
    }
  }
  const double before = total(shares);
  for (Index k = 0; k < count; ++k) shares[k] /= shares[k] + static_cast<double>(step) * alike[k];
  for (Index k = 0; k < count && viewer.wave.damping > 0; ++k)
    shares[k] *= faintness(viewer.box.gap(geometry.bounds[clusters[k]]), viewer);
  scale(as_column(shares), before / total(shares));
}

/// Up to a factor. With scales, those of the plain and of the equilibrated matrix count alike.
std::vector<double> squared_weights(const Dofs& dofs, const std::vector<double>& scales) {
  Matrix<double> weights(dofs.size(), scales.empty() ? 1 : 2);
  for (Index i = 0; i < dofs.size(); ++i) {
    weights(i, 0) = dofs.total_weight(i);
    if (!scales.empty()) weights(i, 1) = weights(i, 0) * scales[i];
  }
  for (Index form = 0; form < weights.cols; ++form) {
    const double norm = safe_norm(weights.col_range(form, 1));
    if (norm > 0) scale(weights.col_range(form, 1), 1 / norm);
  }
  std::vector<double> squares = row_norms2<double>(weights);
  for (double& square : squares) square = std::max(square, 1e-30);
  return squares;
}

}  // namespace

std::vector<double> importances(const ClusterGeometry& geometry, const std::vector<Index>& clusters,
                                const Viewer& viewer) {
  std::vector<double> result(clusters.size());
  for (std::size_t k = 0; k < clusters.size(); ++k)
    result[k] = importance(geometry, clusters[k], viewer);
  if (viewer.wave.is_wide && !clusters.empty()) favour_the_lone(geometry, clusters, viewer, result);
  return result;
}

FarFieldSampler::FarFieldSampler(const ClusteredDofs& side, const ClusterGeometry& geometry,
                                 bool jitter, std::uint64_t seed, Run& run,
                                 std::vector<double> scales, std::vector<double> multiplicities)
    : tree_(*side.tree),
      dofs_(*side.dofs),
      geometry_(geometry),
      metric_(side.metric),
      scales_(std::move(scales)),
      multiplicities_(std::move(multiplicities)),
      representatives_(tree_.size()) {
  if (dofs_.is_summed()) weights2_ = squared_weights(dofs_, scales_);
  tree_.upward([&](Index cluster) { choose(cluster, jitter, Random(seed + cluster).fork()); }, run);
}

void FarFieldSampler::choose(Index cluster, bool jitter, Random random) {
  Sample pool;
  if (tree_[cluster].is_leaf()) {
    pool.members = sequence(tree_[cluster].size, tree_[cluster].first);
    for (const Index position : pool.members)
      pool.mass.push_back(weight2(position) * multiplicity(position));
  } else {
    for (const Index child : {tree_[cluster].child, tree_[cluster].child + 1}) {
      const Representatives& given = representatives_[child];
      extend(pool.members, given.members);
      pool.mass.insert(pool.mass.end(), given.masses.end() - size_of(given.members),
                       given.masses.end());
    }
  }
  if (pool.size() == 0) return;
  // A first pick at random, so that distant clusters are not all seen from the same corner; and
  // picks by mass, so that a dense core is seen where it lies.
  std::vector<double> priority(pool.size());
  std::partial_sum(pool.mass.begin(), pool.mass.end(), priority.begin());
  const Index first =
      std::lower_bound(priority.begin(), priority.end(), random.uniform() * priority.back()) -
      priority.begin();

  std::transform(pool.mass.begin(), pool.mass.end(), priority.begin(),
                 [](double mass) { return std::sqrt(mass + 1e-30); });
  priority[first] = 2 * *std::max_element(priority.begin(), priority.end());
  FarthestPoints spread(spreading_features(dofs_, pool.members, jitter, random, metric_),
                        std::move(priority));
  Representatives& chosen = representatives_[cluster];
  const Index most = std::min(tuning::kRepresentatives, pool.size());
  chosen.masses.reserve(masses_before(most + 1));
  for (Index count = 1; count <= most; ++count) {
    const Sample leading = spread.take(count, pool.mass);
    for (const double mass : leading.mass) chosen.masses.push_back(static_cast<float>(mass));
    if (count == most) chosen.members = take(pool.members, leading.members);
  }
}

void FarFieldSampler::add_middle(Index first, Index end, Sample& out) const {
  if (multiplicities_.empty()) {
    out.add((first + end) / 2, static_cast<double>(end - first));
    return;
  }
  const double mass =
      std::accumulate(multiplicities_.begin() + first, multiplicities_.begin() + end, 0.0);
  for (double passed = multiplicities_[first]; passed < mass / 2;)
    passed += multiplicities_[++first];
  out.add(first, mass);
}

void FarFieldSampler::draw(Index cluster, double count, const Viewer& viewer, Sample& out) const {
  const Tree::Cluster& c = tree_[cluster];
  const Representatives& chosen = representatives_[cluster];
  const auto wanted = static_cast<Index>(count + 1);
  if (wanted >= c.size || is_unresolved(geometry_, cluster, viewer)) {
    for (Index i = c.first; i < c.first + c.size; ++i) out.add(i, multiplicity(i));
  } else if (wanted <= size_of(chosen.members)) {
    for (Index k = 0; k < wanted; ++k) {
      out.add(chosen.members[k],
              chosen.masses[masses_before(wanted) + k] / weight2(chosen.members[k]));
    }
  } else if (c.is_leaf()) {
    // The representatives find the leaf's extremes, and evenly spaced others carry its mass.
    const Index others = wanted - size_of(chosen.members) / 2;
    for (Index k = 0; k < wanted - others; ++k)
      out.add(chosen.members[k], multiplicity(chosen.members[k]));
    for (Index k = 0; k < others; ++k)
      add_middle(c.first + k * c.size / others, c.first + (k + 1) * c.size / others, out);
  } else {
    const double left = importance(geometry_, c.child, viewer);
    const double right = importance(geometry_, c.child + 1, viewer);
    // What one child cannot use goes to the other.
    const double share = std::clamp(count * left / (left + right),
                                    count - static_cast<double>(tree_[c.child + 1].size),
                                    static_cast<double>(tree_[c.child].size));
    draw(c.child, share, viewer, out);
    draw(c.child + 1, count - share, viewer, out);
  }
}

void FarFieldSampler::add_random(Index cluster, Index count, Random& random, Sample& out) const {
  const Tree::Cluster& c = tree_[cluster];
  count = std::min(count, c.size);
  for (Index k = 0; k < count; ++k) {
    const Index first = k * c.size / count;
    const Index size = (k + 1) * c.size / count - first;
    const Index position = c.first + first + random.below(size);
    out.add(position, static_cast<double>(size) * multiplicity(position));
  }
}

Sample FarFieldSampler::with_siblings(const Sample& sample) const {
  std::map<Index, double> masses;
  for (Index k = 0; k < sample.size(); ++k) {
    double count = 0;
    siblings_.for_each(sample.members[k], [&](Index /*position*/) { ++count; });
    siblings_.for_each(sample.members[k],
                       [&](Index position) { masses[position] += sample.mass[k] / count; });
  }
  Sample result;
  for (const auto& [position, mass] : masses) result.add(position, mass);
  return result;
}

Sample FarFieldSampler::sample(const std::vector<Index>& clusters, const Viewer& viewer,
                               Index budget) const {
  budget = scaled(budget, 1 / siblings_.mean_count());
  const std::vector<double> shares = importances(geometry_, clusters, viewer);
  // What small clusters cannot use goes to the others.
  double rate = static_cast<double>(budget) / total(shares);
  for (double previous = 0; rate > tuning::kSettled * previous && std::isfinite(rate);) {
    auto left = static_cast<double>(budget);
    double open = 0;
    for (std::size_t k = 0; k < clusters.size(); ++k) {
      const auto size = static_cast<double>(tree_[clusters[k]].size);
      if (rate * shares[k] >= size) {
        left -= size;
      } else {
        open += shares[k];
      }
    }
    previous = rate;
    if (open > 0) rate = left / open;
  }
  Sample out;
  out.members.reserve(budget + clusters.size());
  out.mass.reserve(budget + clusters.size());
  for (std::size_t k = 0; k < clusters.size(); ++k) {
    draw(clusters[k], std::min(rate * shares[k], static_cast<double>(budget)), viewer, out);
  }
  return siblings_.mean_count() > 1 ? with_siblings(out) : out;
}

}  // namespace sixlr::detail
