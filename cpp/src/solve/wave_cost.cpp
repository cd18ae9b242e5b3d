#include "solve/wave_cost.hpp"

#include "hierarchical/plan.hpp"
#include "solve/tuning.hpp"

namespace sixlr::detail {

// A cluster's front is a fixed multiple of its rank, so its step holds the square of that, and
// takes the cube.
template <class T>
WaveCost cost_of_factorizing(const HierarchicalMap<T>& matrix, double tol) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  if (!compressed.is_directional()) return {};
  const KernelTraits& traits = compressed.kernel->traits();
  const Dofs& dofs = *compressed.side(0).dofs;
  ClusterGeometry geometry(compressed.side(0));
  geometry.measure_waves(dofs, traits, kInfinity);
  const double least =
      tuning::kFactorRankPerTypical *
      static_cast<double>(typical_rank(tol, dofs.dim(), traits.fewest_components()));
  const Moments around = Moments::of_all_directions();
  double squares = 0;
  double cubes = 0;
  for (Index c = 0; c < geometry.size(); ++c) {
    const auto size = static_cast<double>(geometry.clusters[c].size);
    const double rank = std::min(
        size, least + tuning::kFactorRankPerMode * modes_between(geometry.moments[c], around));
    // A leaf stands for the smaller clusters that would fit in it.
    const double count = geometry.clusters[c].is_leaf() ? size / std::max(rank, 1.0) : 1;
    squares += count * abs2(rank);
    cubes += count * abs2(rank) * rank;
  }
  const double sides = matrix.is_symmetric ? 1 : 2;
  return {sides * sizeof(T) * tuning::kFactorEntriesPerSquare * squares,
          sides * tuning::kProductEntriesPerCube * cubes / compressed.blocks.entries()};
}

template WaveCost cost_of_factorizing(const HierarchicalMap<double>&, double);
template WaveCost cost_of_factorizing(const HierarchicalMap<Complex>&, double);

}  // namespace sixlr::detail
