#include "compress/plan.hpp"

#include "compress/basis_build.hpp"
#include "compress/tuning.hpp"
#include "lattice/lattice.hpp"
#include "lattice/tuning.hpp"
#include "skeleton/error_budget.hpp"
#include "tree/tuning.hpp"

namespace sixlr::detail {

template <class T>
void require_options(double tol, const HierarchicalOptions<T>& options) {
  require_tolerance(tol);
  const Index leaf_size = options.leaf_size.value_or(1);
  require(leaf_size >= 1 && leaf_size <= kMostInputs, "leaf_size must be between 1 and ",
          kMostInputs, ", not ", leaf_size);
  const double eta = options.eta.value_or(1);
  require(eta > 0 && std::isfinite(eta) && std::isfinite(1 / eta),
          "eta must be positive and finite, not ", eta);
}

template <class T>
Plan make_plan(const Evaluator<T>& kernel, int dim, double points_per_entry, bool same_sides,
               double tol, const HierarchicalOptions<T>& options) {
  const KernelTraits& traits = kernel.traits();
  // In a product, one value of a formula serves all of its components.
  const bool is_cheap = traits.cost == Cost::low || (traits.multiplies && traits.has_components());
  Plan plan{tol, options.store.value_or(!is_cheap || points_per_entry > 1),
            traits.cost == Cost::high || points_per_entry > 1,
            typical_rank(tol, dim, traits.fewest_components())};
  // Smaller leaves have less near field to hold; larger ones take fewer steps, and fewer calls.
  const bool stores_near = ((plan.store || options.near_field) && traits.concurrent) ||
                           (plan.store && (traits.by_index || points_per_entry > 1));
  const double leaf_per_rank = tuning::kLeafPerRank / (stores_near ? 2 : 1);
  plan.leaf_size = options.leaf_size.value_or(std::clamp<Index>(
      scaled(plan.rank_guess, leaf_per_rank), tuning::kSmallestLeaf, tuning::kLargestLeaf));
  plan.separation = options.eta ? 1 / *options.eta : tuning::kSeparation;
  plan.dim = dim;
  plan.entry_bytes = sizeof(T);
  plan.seed = options.seed;
  const double price = traits.terms * std::pow(tuning::kCostRatio, static_cast<int>(traits.cost));
  plan.steps_per_value = tuning::kStepsPerValue * price;
  plan.most_work = tuning::kMostBuildWork;
  const double least = traits.is_inverse ? tuning::kSingleTolerance : tuning::kSingleWaveTolerance;
  plan.may_round = !plan.store && tol >= least && kernel.rounded(tol) != nullptr;
  plan.free_values = tuning::kFreeValues / (kParts<T> * price);
  plan.is_hosts_kernel = !traits.is_analytic;
  plan.near_is_hosts = static_cast<bool>(options.near_field);
  plan.symmetric = same_sides && traits.symmetric;
  plan.symmetric_near = plan.symmetric && (!options.near_field || options.near_options.symmetric);
  plan.coincident_is_admissible = !options.near_field && !traits.by_index;
  plan.prefers_points =
      traits.cost == Cost::high || points_per_entry > tuning::kWorthPointSkeletons;
  plan.may_share = traits.translation_invariant && !traits.by_index && traits.kinks.empty() &&
                   !options.near_field && !options.leaf_size && !options.eta &&
                   tol >= tuning::kNegligible;
  plan.may_demodulate =
      traits.carrier != 0 && !options.near_field && !options.store.value_or(false);
  if (traits.wavenumber > 0 && (dim == 2 || dim == 3)) {
    // Where entries are stored, wider cones take fewer of them.
    plan.modes.cone =
        (plan.store ? tuning::kMargin : 1) * tuning::kConeModesPerDigit * (1 - std::log10(tol));
    plan.modes.block =
        plan.modes.cone * (plan.store ? tuning::kStoredBlockModeShare : tuning::kBlockModeShare);
    plan.modes.lopsided_block = plan.modes.cone * tuning::kStoredBlockModeShare;
    if (dim == 3 && !plan.store && !options.near_field && !options.leaf_size) {
      plan.wave_leaf_size =
          std::min(scaled(plan.leaf_size, tuning::kWaveLeafGrowth), tuning::kLargestLeaf);
    }
  }
  return plan;
}

void Plan::suit_single_use(double siblings) {
  is_single_use = true;
  most_work = direct_work(siblings);
  free_values = 0;
}

// Small blocks spare the build its highest levels, at some cost to products. With few wavelengths
// those levels are cheap.
void Plan::suit_wavelengths(double wavelengths) {
  if (wavelengths > tuning::kManyWavelengths) {
    leaf_size = std::max(leaf_size, wave_leaf_size);
  } else {
    modes.block =
        std::min(modes.block * abs2(tuning::kManyWavelengths / wavelengths), modes.lopsided_block);
  }
}

double distance_excess(int dim, double entries) {
  const auto fewest = static_cast<double>(tuning::kFewestSharingDofs);
  // Along each axis they add up to a quarter of the root cell, which is 8 / 5 of the longest
  // extent.
  return dim >= 2 && dim <= kMostLatticeAxes && entries >= abs2(fewest) ? 1 + 0.4 * std::sqrt(dim)
                                                                        : 1;
}

Index leaf_size_with_shared_points(Index usual, const Dofs& rows, const Dofs& cols) {
  const Index size = std::max(rows.size(), cols.size());
  if ((!rows.shares_points() && !cols.shares_points()) || size > tuning::kFewSharedLeaves * usual)
    return usual;
  return std::clamp(size * 2 / 3, usual, kHighestRank);
}

SIXLR_INSTANTIATE(require_options);
SIXLR_INSTANTIATE(make_plan);

}  // namespace sixlr::detail
