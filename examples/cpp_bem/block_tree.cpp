#include "block_tree.hpp"

#include <algorithm>

namespace bem {
namespace {

constexpr std::int64_t kLeafSize = 96;
/// Two clusters are far if the smaller one's diameter is at most this many times their gap.
constexpr double kAdmissibility = 3;

struct Cluster {
  Range range;
  Vec3 lo;
  Vec3 hi;
  std::vector<Cluster> children;

  [[nodiscard]] double diameter() const { return norm(hi - lo); }
};

/// Halves the range across the longest side of its box, down to the leaves.
Cluster split(Mesh& mesh, Range range) {
  const auto begin = mesh.begin() + range.first;
  const auto end = begin + range.size;
  Cluster cluster{range, begin->corners[0], begin->corners[0], {}};
  for (auto triangle = begin; triangle != end; ++triangle) {
    for (const Vec3& corner : triangle->corners) {
      for (int k = 0; k < 3; ++k) {
        cluster.lo[k] = std::min(cluster.lo[k], corner[k]);
        cluster.hi[k] = std::max(cluster.hi[k], corner[k]);
      }
    }
  }
  if (range.size <= kLeafSize) return cluster;

  const Vec3 sides = cluster.hi - cluster.lo;
  const auto axis = std::max_element(sides.begin(), sides.end()) - sides.begin();
  const std::int64_t half = range.size / 2;
  std::nth_element(begin, begin + half, end, [axis](const Triangle& a, const Triangle& b) {
    return a.centroid()[axis] < b.centroid()[axis];
  });
  cluster.children.push_back(split(mesh, {range.first, half}));
  cluster.children.push_back(split(mesh, {range.first + half, range.size - half}));
  return cluster;
}

double gap(const Cluster& a, const Cluster& b) {
  Vec3 apart{};
  for (int k = 0; k < 3; ++k) apart[k] = std::max({0.0, a.lo[k] - b.hi[k], b.lo[k] - a.hi[k]});
  return norm(apart);
}

void collect(const Cluster& rows, const Cluster& cols, std::vector<Block>& blocks) {
  const bool is_far =
      std::min(rows.diameter(), cols.diameter()) <= kAdmissibility * gap(rows, cols);
  if (is_far || rows.children.empty() || cols.children.empty()) {
    blocks.push_back({rows.range, cols.range, is_far});
    return;
  }
  for (const Cluster& row_child : rows.children) {
    for (const Cluster& col_child : cols.children) collect(row_child, col_child, blocks);
  }
}

}  // namespace

std::vector<Block> partition(Mesh& mesh) {
  const Cluster root = split(mesh, {0, static_cast<std::int64_t>(mesh.size())});
  std::vector<Block> blocks;
  collect(root, root, blocks);
  return blocks;
}

}  // namespace bem
