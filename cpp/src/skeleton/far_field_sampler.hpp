#pragma once

#include <vector>

#include "geometry/sampling.hpp"
#include "geometry/siblings.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// How near to a cluster its samples keep. Under a smooth kernel, fewer suffice if they are nearer.
enum class Focus : unsigned char { wide, close, closest };

/// The cluster whose far field is sampled.
struct Viewer {
  const Bounds& box;
  Focus focus = Focus::wide;
  /// Under a wave, samples also go to each far cluster by the modes that it exchanges with it.
  WaveViewer wave = {};
  double width = box.diameter();
};

/// How many of the samples for the far field of `viewer` each cluster should get, up to a factor.
std::vector<double> importances(const ClusterGeometry& geometry, const std::vector<Index>& clusters,
                                const Viewer& viewer);

/// Draws the weighted columns that stand for a cluster's far field, in place of a proxy surface.
/// Every cluster of the sampled side has a few representatives, chosen from its children's by
/// farthest-point sampling, and any leading part of them stands for all of it.
class FarFieldSampler {
 public:
  /// `jitter` is as for spreading_features. The side and its layout must outlive this. Where the
  /// side is itself a sample, `multiplicities` says how many dofs each of its own stands for.
  /// `scales` equilibrate the side, if it needs that.
  FarFieldSampler(const ClusteredDofs& side, const ClusterGeometry& geometry, bool jitter,
                  std::uint64_t seed, Run& run, std::vector<double> scales = {},
                  std::vector<double> multiplicities = {});

  [[nodiscard]] const Dofs& dofs() const { return dofs_; }
  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] const ClusterGeometry& geometry() const { return geometry_; }
  [[nodiscard]] const std::vector<double>& scales() const { return scales_; }
  [[nodiscard]] const std::vector<Index>& representatives(Index cluster) const {
    return representatives_[cluster].members;
  }

  /// From now on, a sample has all the dofs of a location or none.
  void keep_siblings_together() { siblings_ = Siblings(dofs_.locations()); }

  /// About `budget` positions that stand for these clusters, denser where they are near `viewer`,
  /// with at least one from each.
  [[nodiscard]] Sample sample(const std::vector<Index>& clusters, const Viewer& viewer,
                              Index budget) const;
  /// Adds `count` random positions, spread through a cluster, or all that it has.
  void add_random(Index cluster, Index count, Random& random, Sample& out) const;

 private:
  struct Representatives {
    std::vector<Index> members;
    /// For the first member alone, then the first two, and so on: the squared weight that each
    /// stands for.
    std::vector<float> masses;
  };

  void choose(Index cluster, bool jitter, Random random);
  [[nodiscard]] double weight2(Index position) const {
    return weights2_.empty() ? 1 : weights2_[position];
  }
  [[nodiscard]] double multiplicity(Index position) const {
    return multiplicities_.empty() ? 1 : multiplicities_[position];
  }
  /// Adds the dof halfway through a run's mass, with all of that mass.
  void add_middle(Index first, Index end, Sample& out) const;
  [[nodiscard]] Sample with_siblings(const Sample& sample) const;
  void draw(Index cluster, double count, const Viewer& viewer, Sample& out) const;

  const Tree& tree_;
  const Dofs& dofs_;
  const ClusterGeometry& geometry_;
  Metric metric_;
  std::vector<double> scales_;
  std::vector<double> multiplicities_;
  Siblings siblings_;
  std::vector<double> weights2_;  // Of sums.
  std::vector<Representatives> representatives_;
};

}  // namespace sixlr::detail
