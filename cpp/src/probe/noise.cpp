#include "probe/noise.hpp"

#include "base/quantiles.hpp"
#include "dense/algebra.hpp"
#include "dense/strong_rrqr.hpp"
#include "tree/tuning.hpp"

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
template <class T>
std::vector<ClusterPair> draw_blocks(const Builder<T>& builder) {
  std::vector<ClusterPair> far;
  for (const Pair& pair : builder.pairs()) {
    if (!is_near(pair)) far.push_back(clusters_of(pair));
  }
  if (far.empty()) return {};
  const auto near = near_lists(builder.pairs(), 0, builder.geometry(0).size());
  Random random(0);
  std::vector<ClusterPair> blocks;
  for (Index k = 0; k < tuning::kNoiseBlocks; ++k) {
    ClusterPair leaves{};
    for (const int side : {0, 1}) {
      const Tree& tree = *builder.side(side).tree;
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
double measure_noise(Builder<T>& builder) {
  const Plan& plan = builder.plan();
  std::vector<double> levels;
  double tried = 0;
  for (const ClusterPair& block : draw_blocks(builder)) {
    auto dofs = [&](int side) {
      const Tree::Cluster& cluster = builder.geometry(side).clusters[block[side]];
      return builder.side(side).dofs->select(
          evenly_spaced(2 * plan.rank_guess, cluster.size, cluster.first));
    };
    Matrix<T> values = builder.kernel().matrix(dofs(0), dofs(1), builder.run());
    if (std::min(values.rows, values.cols) < tuning::kSmallestNoiseBlock || largest(values) == 0)
      continue;
    ++tried;
    const double level =
        noise_of<T>(values, std::max(plan.tol / tuning::kFaintNoise, 64 * kEpsilon));
    if (level > 0) levels.push_back(level);
  }
  const Collective& ranks = builder.ranks();
  const double noisy = ranks.sum(static_cast<double>(levels.size()));
  const double level = ranks.maximum(levels.empty() ? 0 : median_of_positive(levels));
  return noisy >= std::max(tuning::kNoisyShare * ranks.sum(tried), 3.0) ? level : 0;
}

template double measure_noise(Builder<double>&);
template double measure_noise(Builder<Complex>&);

}  // namespace sixlr::detail
