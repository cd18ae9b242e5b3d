// The one skeleton routine behind nested bases and the direct solver.
#pragma once

#include "assembly/assembler.hpp"
#include "dense/interpolative.hpp"
#include "skeleton/carrier.hpp"
#include "skeleton/far_field_sampler.hpp"
#include "skeleton/tuning.hpp"
#include "skeleton/work_account.hpp"

namespace sixlr::detail {

/// The dofs of a cluster that are still in play: a leaf's own, or its children's skeletons. They
/// are positions in a side's order, as for Dofs::select.
struct ActiveDofs {
  /// A dof's interpolation function times a random matrix of signs. Its norm estimates that of the
  /// function, and it is updated as the function is.
  using NormSketch = std::array<double, 16>;

  std::vector<Index> positions;
  /// The norm of each dof's interpolation function over the whole cluster, roughly.
  std::vector<double> weights;
  std::vector<NormSketch> sketches;
  /// The weights in the equilibrated matrix, where that must meet the tolerance too.
  std::vector<double> scaled_weights = {};

  [[nodiscard]] Index size() const { return size_of(positions); }
  static ActiveDofs of_leaf(const Tree::Cluster& leaf);
  void append(const ActiveDofs& other) {
    extend(positions, other.positions);
    extend(weights, other.weights);
    extend(sketches, other.sketches);
    extend(scaled_weights, other.scaled_weights);
  }
  template <class T>
  [[nodiscard]] ActiveDofs skeleton(const InterpolativeDecomposition<T>& basis) const;
};

/// The kernel between a cluster, as rows or with `transpose` as columns, and far clusters.
struct FarView {
  const Dofs* own;
  const Dofs* other;  ///< The dofs at the positions that the sampler gives.
  const FarFieldSampler* sampler;
  std::vector<Index> clusters;
  bool transpose;
  double share = 1;  ///< Of the far samples.
  WaveViewer wave = {};
};

struct SkeletonGoal {
  double tol = 0;
  Index rank_guess = 0;
  double sampling = 1;  ///< Multiplies the number of far samples.
  double floor = 0;     ///< An absolute error that is always small enough.
  double scaled_floor =
      kInfinity;               ///< The same in the equilibrated matrix, if that must be served too.
  double ceiling = kInfinity;  ///< An absolute error that is never exceeded.
  /// Whether skeletons are cross-validated, which finds what distance does not predict.
  bool validates = false;
  bool may_be_rough = false;  ///< The kernel is not known to be smooth.
  double noise_tol = 0;       ///< As in Accuracy.
  Focus focus = Focus::wide;
  double damping = 0;  ///< As in WaveViewer, for a kernel that falls exponentially without waves.
  bool tol_follows_rank = false;  ///< See rank_factor.
  /// Entries are expensive: samples are not sketched, and one quadrature point may stand
  /// for its dof.
  bool spares_entries = false;
  /// Every sum in a sample is one of its quadrature points, and nested bases may be of such points.
  bool on_points = false;
  bool in_float32 = false;  ///< Bases and stored couplings are rounded to single precision.
  const Carrier* carrier = nullptr;  ///< If set, skeletons serve the kernel without it.
  WorkAccount* account = nullptr;    ///< Pays for the choice, unless it is null.
};

/// How many far samples a skeleton of this rank is chosen against.
inline double far_samples(Index rank, const SkeletonGoal& goal) {
  return static_cast<double>(rank + tuning::kSpareRank) * tuning::kSamplesPerRank * goal.sampling;
}

/// The multiplications that find a skeleton of this rank: the sketch, and its pivoted QR.
inline double decomposition_steps(Index rows, Index columns, Index rank) {
  // A wide sketch does not fit in cache.
  const double slowdown = std::clamp(static_cast<double>(rank) / std::sqrt(tuning::kCacheEntries),
                                     1.0, tuning::kSlack * tuning::kSlack);
  return static_cast<double>(rows) * (tuning::kStepsPerSample * static_cast<double>(columns) +
                                      slowdown * tuning::kGrowth * abs2(static_cast<double>(rank)));
}

/// Interpolates the active dofs from a few of them, against the far clusters in each view and
/// against the `known` columns. The far field is sampled again, more densely, until the rank is
/// well below the number of samples. If the account cannot pay for that, all dofs are kept.
template <class T>
InterpolativeDecomposition<T> skeletonize_cluster(const ActiveDofs& active, const Bounds& bounds,
                                                  const std::vector<FarView>& views,
                                                  const std::vector<WeightedColumns<T>>& known,
                                                  SkeletonGoal goal, const Assembler<T>& kernel,
                                                  Random random);

}  // namespace sixlr::detail
