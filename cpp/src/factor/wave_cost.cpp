#include "factor/wave_cost.hpp"

#include "factor/tuning.hpp"
#include "skeleton/error_budget.hpp"

namespace sixlr::detail {
namespace {

/// 1 for a ball or a cube, and 0 for a flat object.
double roundness(const Moments& object) {
  const auto& [a, b, c] = object.covariance;
  const double ratio = 3 * std::cbrt(dot(a, cross(b, c))) / object.variance();
  return ratio > 0 ? std::sqrt(ratio) : 0;
}

}  // namespace

// A cluster's front is a fixed multiple of its rank, so its step holds the square of that, and
// takes the cube.
template <class T>
WaveCost cost_of_factorizing(const System<T>& system, double tol) {
  if (!system.has_cones) return {};
  const KernelTraits& traits = system.kernel->traits();
  const Dofs& dofs = *system.sides[0].dofs;
  ClusterGeometry geometry(system.sides[0]);
  geometry.measure_waves(dofs, traits, kInfinity);
  const double least =
      tuning::kFactorRankPerTypical *
      static_cast<double>(typical_rank(tol, dofs.dim(), traits.fewest_components()));
  const Moments around = Moments::of_all_directions();
  // A flat object has fewer directions, and its clusters fewer neighbours.
  const double round = roundness(geometry.moments[0]);
  auto blend = [&](double flat_share) { return flat_share + (1 - flat_share) * round; };
  const double per_mode = tuning::kFactorRankPerMode * blend(abs2(tuning::kFlatFrontShare));
  double squares = 0;
  double cubes = 0;
  std::vector<double> modes(geometry.size());
  for (Index c = geometry.size() - 1; c >= 0; --c) {
    const auto size = static_cast<double>(geometry.clusters[c].size);
    modes[c] = modes_between(geometry.moments[c], around);
    // A curve, or bodies far apart, have fewer than the surface that would span them.
    if (const Index child = geometry.clusters[c].child; child > 0)
      modes[c] = std::min(modes[c], modes[child] + modes[child + 1]);
    const double rank = std::min(size, least + per_mode * modes[c]);
    // A leaf stands for the smaller clusters that would fit in it.
    const double count = geometry.clusters[c].is_leaf() ? size / std::max(rank, 1.0) : 1;
    squares += count * abs2(rank);
    cubes += count * abs2(rank) * rank;
  }
  const double factor = (system.is_symmetric ? 1 : 2) * blend(tuning::kFlatFrontShare);
  return {std::min(sizeof(T) * factor * tuning::kFactorEntriesPerSquare * squares,
                   dense_factor_bytes<T>(system.size())),
          factor * tuning::kProductEntriesPerCube * cubes / system.product_entries};
}

SIXLR_INSTANTIATE(cost_of_factorizing);

}  // namespace sixlr::detail
