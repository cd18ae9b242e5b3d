#include "probe/noise.hpp"

#include <set>

#include "base/quantiles.hpp"
#include "dense/algebra.hpp"
#include "dense/strong_rrqr.hpp"
#include "geometry/siblings.hpp"
#include "probe/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The noise in a block that is not 0, if it is above `least`. It overwrites the block.
template <class T>
double noise_of(MatrixRef<T> block, double least) {
  const Scales scales = equilibrate<T>(block);
  scale(block, 1, scales[0].data(), scales[1].data());
  const double norm2_all = norm2<T>(block);
  const StrongRrqr<T> qr(block, least * std::sqrt(norm2_all) / 8, block.rows);
  const ConstMatrixRef<T> r = qr.r();
  const Index size = std::min(r.rows, r.cols);
  // White noise leaves the same mean square after any number of steps.
  auto level_after = [&](Index steps) {
    const ConstMatrixRef<T> rest = r.part(steps, steps, r.rows - steps, r.cols - steps);
    return std::sqrt(norm2(rest) / norm2_all * static_cast<double>(r.rows * r.cols) /
                     static_cast<double>(rest.rows * rest.cols));
  };
  const double level = level_after(size / 2);
  const bool is_flat = level_after(size * 3 / 4) > tuning::kFlatSpectrum * level;
  return is_flat && level > least && level < tuning::kLoudestNoise ? level : 0;
}

/// By turns, a block of the partition, and the block of two random dofs' leaves.
std::vector<ClusterPair> draw_blocks(const Both<ClusteredDofs>& sides,
                                     const std::vector<Pair>& pairs) {
  std::vector<ClusterPair> far;
  for (const Pair& pair : pairs) {
    if (!is_near(pair)) far.push_back(clusters_of(pair));
  }
  if (far.empty()) return {};
  const auto near = near_lists(pairs, 0, sides[0].tree->size());
  Random random(0);
  std::vector<ClusterPair> blocks;
  for (Index k = 0; k < tuning::kFewSamples; ++k) {
    ClusterPair leaves{};
    for (const int side : {0, 1}) {
      const Tree& tree = *sides[side].tree;
      leaves[side] = tree.leaf_at(random.below(tree[0].size));
    }
    const bool is_far =
        !std::binary_search(near[leaves[0]].begin(), near[leaves[0]].end(), leaves[1]);
    blocks.push_back(k % 2 == 0 && is_far ? leaves : far[random.below(size_of(far))]);
  }
  return blocks;
}

}  // namespace

template <class T>
double measure_noise(const Both<ClusteredDofs>& sides, const std::vector<Pair>& pairs,
                     const Assembler<T>& kernel, double tol, Index block_side,
                     const Collective& processes, Run& run) {
  std::vector<double> levels;
  double tried = 0;
  for (const ClusterPair& block : draw_blocks(sides, pairs)) {
    auto dofs = [&](int side) {
      const Tree::Cluster& cluster = (*sides[side].tree)[block[side]];
      return sides[side].dofs->select(evenly_spaced(block_side, cluster.size, cluster.first));
    };
    Matrix<T> values = kernel.matrix(dofs(0), dofs(1), run);
    if (std::min(values.rows, values.cols) < tuning::kFewSamples || largest(values) == 0) continue;
    ++tried;
    const double level = noise_of<T>(values, std::max(tol / tuning::kFaintNoise, 64 * kEpsilon));
    if (level > 0) levels.push_back(level);
  }
  const double noisy = processes.sum(static_cast<double>(levels.size()));
  const double level = processes.maximum(levels.empty() ? 0 : median_of_positive(levels));
  return noisy >= std::max(tuning::kMajority * processes.sum(tried), 3.0) ? level : 0;
}

template <class T>
bool changes_when_repeated(const Both<ClusteredDofs>& sides, const std::vector<Pair>& pairs,
                           const Evaluator<T>& kernel, double tol) {
  const auto far = std::find_if_not(pairs.begin(), pairs.end(), is_near);
  if (far == pairs.end()) return false;
  auto dofs = [&](int side) {
    const Tree::Cluster& cluster = (*sides[side].tree)[(*far)[side].cluster()];
    const Dofs& all = *sides[side].dofs;
    // A host is always asked for the unknowns of a location together.
    const Siblings siblings(all.locations());
    std::set<Index> some;
    for (Index k = 0; k < std::min(cluster.size, tuning::kFewSamples); ++k)
      siblings.for_each(cluster.first + k, [&](Index position) { some.insert(position); });
    return all.select({some.begin(), some.end()});
  };
  const Both<Dofs> block{dofs(0), dofs(1)};
  Matrix<T> first(block[0].size(), block[1].size());
  Matrix<T> change(first.rows, first.cols);
  for (Matrix<T>* values : {&first, &change})
    Assembler<T>(kernel).fill(block[0], block[1], *values);
  scale(change, -1);
  add(first, change);
  return safe_norm(change) > tol * safe_norm(first);
}

SIXLR_INSTANTIATE(measure_noise);
SIXLR_INSTANTIATE(changes_when_repeated);

}  // namespace sixlr::detail
