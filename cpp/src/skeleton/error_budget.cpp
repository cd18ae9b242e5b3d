#include "skeleton/error_budget.hpp"

#include "skeleton/tuning.hpp"

namespace sixlr::detail {
namespace {

double size_ratio(const Tree& tree, Index cluster, Index other) {
  return static_cast<double>(tree[cluster].size) / static_cast<double>(tree[other].size);
}

double chain_share(const Tree& tree, Index cluster) {
  if (cluster == 0) return 1;
  const double overlap = size_ratio(tree, cluster, tree.parent(cluster));
  return std::clamp(tuning::kChainSlope * (1 - overlap), tuning::kLeastChainShare, 1.0);
}

}  // namespace

Index typical_rank(double tol, int dim, int components) {
  const double digits = -std::log10(tol) + 1;
  return static_cast<Index>(digits * tuning::kRankPerDigit * std::min(dim, 3)) * components;
}

double cluster_tolerance(double tol, Index cluster_size) {
  const double leaves = std::max(static_cast<double>(cluster_size) / tuning::kBudgetLeafSize, 1.0);
  return std::max(tuning::kLeafShare * tol * std::pow(leaves, -tuning::kSizeExponent),
                  kLeastTolerance);
}

double tree_share(double dofs) {
  return std::pow(std::max(dofs / tuning::kLargeTree, 1.0), -tuning::kSizeExponent);
}

double rank_factor(Index expected_rank) {
  return std::clamp(tuning::kNeutralRank / static_cast<double>(expected_rank + 1),
                    1 / tuning::kGrowth, tuning::kMostRankFactor);
}

ErrorBudget::ErrorBudget(const Tree& tree, double tol, double floor, bool is_scaled, bool has_cones)
    : tree_(tree),
      tol_(tol),
      floor_(floor),
      tree_tol_(tol * tree_share(static_cast<double>(tree[0].size))),
      is_scaled_(is_scaled),
      has_cones_(has_cones) {}

double ErrorBudget::tolerance(Index cluster) const {
  const double tol =
      tree_tol_ * chain_share(tree_, cluster) * (is_scaled_ ? tuning::kScaledShare : 1);
  return cluster_tolerance(tol, has_cones_ ? 1 : tree_[cluster].size);
}

double ErrorBudget::floor(Index cluster) const {
  if (!(floor_ > 0)) return 0;
  return floor_ * (tolerance(cluster) / tol_) * std::sqrt(size_ratio(tree_, cluster, 0));
}

}  // namespace sixlr::detail
