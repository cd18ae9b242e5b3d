#include "distributed/regions.hpp"

#include "base/random.hpp"

namespace sixlr::detail {
namespace {

/// The search for the plane that divides one region. It lies in [lo, hi] along the axis.
struct Cut {
  int axis = 0;
  double lo = 0;
  double hi = 0;
  double total = 0;   ///< The region's points.
  double inside = 0;  ///< Those in [lo, hi].
  double wanted = 0;  ///< How many of those belong below the plane.

  [[nodiscard]] bool is_open() const { return lo < hi && inside > 1 + 1e-3 * total; }
};

/// Halves all regions at once, a level at a time. A region is known by the first of its ranks.
class Bisection {
 public:
  Bisection(const PointSet& points, int dim, int owners, const Team& team)
      : points_(points), dim_(dim), team_(team), regions_(points.size()), ranks_(owners) {
    ranks_[0] = owners;
    while (*std::max_element(ranks_.begin(), ranks_.end()) > 1) {
      constexpr int kMostRounds = 40;
      start_cuts();
      auto is_open = [](const Cut& cut) { return cut.is_open(); };
      for (int k = 0; k < kMostRounds && std::any_of(cuts_.begin(), cuts_.end(), is_open); ++k)
        narrow_cuts();
      divide();
    }
  }

  [[nodiscard]] int owner(Index point) const { return regions_[point]; }

 private:
  static constexpr std::size_t kBins = 64;

  /// Keeps the highest value and the negated lowest, so that one reduction finds both.
  static void widen(double* ends, double value) {
    ends[0] = std::max(ends[0], -value);
    ends[1] = std::max(ends[1], value);
  }

  void start_cuts() {
    const std::size_t stride = 2 * static_cast<std::size_t>(dim_);
    std::vector<double> ends(ranks_.size() * stride, -kInfinity);
    std::vector<double> totals(ranks_.size());
    for (Index i = 0; i < points_.size(); ++i) {
      ++totals[regions_[i]];
      double* box = &ends[regions_[i] * stride];
      for (int k = 0; k < dim_; ++k, box += 2) widen(box, points_(i, k));
    }
    ends = team_.maxima(std::move(ends));
    totals = team_.sums(std::move(totals));
    cuts_.assign(ranks_.size(), {});
    for (std::size_t r = 0; r < ranks_.size(); ++r) {
      if (ranks_[r] < 2) continue;
      const int lower_ranks = ranks_[r] / 2;
      const double wanted = totals[r] * lower_ranks / ranks_[r];
      const double* box = &ends[r * stride];
      for (int k = 0; k < dim_; ++k, box += 2) {
        if (k == 0 || box[1] + box[0] > cuts_[r].hi - cuts_[r].lo)
          cuts_[r] = {k, -box[0], box[1], totals[r], totals[r], wanted};
      }
    }
  }

  /// Calls visit(region, bin, coordinate) for each point that an open cut has not yet placed.
  template <class Visit>
  void for_each_undecided(Visit visit) const {
    for (Index i = 0; i < points_.size(); ++i) {
      const auto region = static_cast<std::size_t>(regions_[i]);
      const Cut& cut = cuts_[region];
      const double key = points_(i, cut.axis);
      if (key < cut.lo || key > cut.hi || !cut.is_open()) continue;
      const auto bin = static_cast<std::size_t>((key - cut.lo) / (cut.hi - cut.lo) * kBins);
      visit(region, std::min(bin, kBins - 1), key);
    }
  }

  void narrow_cuts() {
    std::vector<double> counts(cuts_.size() * kBins);
    std::vector<double> ends(2 * counts.size(), -kInfinity);
    for_each_undecided([&](std::size_t region, std::size_t bin, double key) {
      ++counts[region * kBins + bin];
      widen(&ends[2 * (region * kBins + bin)], key);
    });
    counts = team_.sums(std::move(counts));
    ends = team_.maxima(std::move(ends));
    for (std::size_t r = 0; r < cuts_.size(); ++r) {
      Cut& cut = cuts_[r];
      if (!cut.is_open()) continue;
      std::size_t bin = r * kBins;
      for (; bin + 1 < (r + 1) * kBins && counts[bin] <= cut.wanted; ++bin)
        cut.wanted -= counts[bin];
      cut.inside = counts[bin];
      cut.lo = -ends[2 * bin];
      cut.hi = ends[2 * bin + 1];
    }
  }

  /// The points that are left inside a cut, such as repeats, are shared out at random.
  void divide() {
    for (Index i = 0; i < points_.size(); ++i) {
      const Cut& cut = cuts_[regions_[i]];
      const double key = points_(i, cut.axis);
      const bool below =
          key < cut.lo || (key <= cut.hi && random_.uniform() * cut.inside < cut.wanted);
      if (!below) regions_[i] += ranks_[regions_[i]] / 2;
    }
    for (Index r = size_of(ranks_) - 1; r >= 0; --r) {
      const int lower_ranks = ranks_[r] / 2;
      if (lower_ranks == 0) continue;
      ranks_[r + lower_ranks] = ranks_[r] - lower_ranks;
      ranks_[r] = lower_ranks;
    }
  }

  const PointSet& points_;
  int dim_;
  const Team& team_;
  Random random_{static_cast<std::uint64_t>(team_.rank())};
  std::vector<int> regions_;  // Of each point.
  std::vector<int> ranks_;    // Of each region.
  std::vector<Cut> cuts_;
};

}  // namespace

std::vector<std::vector<Index>> assign_regions(const PointSet& points, int dim, const Team& team) {
  constexpr double kSmallestShare = 64;  // Enough neighbours to guess an element's extent from.
  const double total = team.sum(static_cast<double>(points.size()));
  const double owners = std::clamp<double>(total / kSmallestShare, 1, team.size());
  const Bisection bisection(points, dim, static_cast<int>(owners), team);
  std::vector<std::vector<Index>> lists(team.size());
  for (Index i = 0; i < points.size(); ++i) lists[bisection.owner(i)].push_back(i);
  return lists;
}

}  // namespace sixlr::detail
