#include "distributed/regions.hpp"

#include "base/random.hpp"
#include "compress/tuning.hpp"
#include "distributed/tuning.hpp"

namespace sixlr::detail {
namespace {

/// The search for the plane that divides one region. It lies in [lo, hi] along the axis.
struct SplitPlane {
  int axis = 0;
  double lo = 0;
  double hi = 0;
  double total = 0;   ///< The region's points.
  double inside = 0;  ///< Those in [lo, hi].
  double wanted = 0;  ///< How many of those belong below the plane.

  [[nodiscard]] bool is_open() const { return lo < hi && inside > 1 + tuning::kFaint * total; }
};

/// Halves all regions at once, a level at a time. A region is known by the first of its processes.
class Bisection {
 public:
  Bisection(const PointSet& points, int dim, int owners, const Communicator& comm)
      : points_(points), dim_(dim), comm_(comm), regions_(points.size()), processes_(owners) {
    processes_[0] = owners;
    while (*std::max_element(processes_.begin(), processes_.end()) > 1) {
      start_planes();
      auto is_open = [](const SplitPlane& plane) { return plane.is_open(); };
      for (int k = 0; k < kMantissaBits && std::any_of(planes_.begin(), planes_.end(), is_open);
           ++k)
        narrow_planes();
      divide();
    }
  }

  [[nodiscard]] int owner(Index point) const { return regions_[point]; }

 private:
  /// Keeps the highest value and the negated lowest, so that one reduction finds both.
  static void widen(double* ends, double value) {
    ends[0] = std::max(ends[0], -value);
    ends[1] = std::max(ends[1], value);
  }

  void start_planes() {
    const std::size_t stride = 2 * static_cast<std::size_t>(dim_);
    std::vector<double> ends(processes_.size() * stride, -kInfinity);
    std::vector<double> totals(processes_.size());
    for (Index i = 0; i < points_.size(); ++i) {
      ++totals[regions_[i]];
      double* box = &ends[regions_[i] * stride];
      for (int k = 0; k < dim_; ++k, box += 2) widen(box, points_(i, k));
    }
    ends = comm_.maxima(std::move(ends));
    totals = comm_.sums(std::move(totals));
    planes_.assign(processes_.size(), {});
    for (std::size_t r = 0; r < processes_.size(); ++r) {
      if (processes_[r] < 2) continue;
      const int lower = processes_[r] / 2;
      const double wanted = totals[r] * lower / processes_[r];
      const double* box = &ends[r * stride];
      for (int k = 0; k < dim_; ++k, box += 2) {
        if (k == 0 || box[1] + box[0] > planes_[r].hi - planes_[r].lo)
          planes_[r] = {k, -box[0], box[1], totals[r], totals[r], wanted};
      }
    }
  }

  /// Calls visit(region, bin, coordinate) for each point whose side of the plane is not yet known.
  template <class Visit>
  void for_each_undecided(Visit visit) const {
    for (Index i = 0; i < points_.size(); ++i) {
      const auto region = static_cast<std::size_t>(regions_[i]);
      const SplitPlane& plane = planes_[region];
      const double key = points_(i, plane.axis);
      if (key < plane.lo || key > plane.hi || !plane.is_open()) continue;
      const auto bin =
          static_cast<std::size_t>((key - plane.lo) / (plane.hi - plane.lo) * tuning::kPlaneBins);
      visit(region, std::min(bin, tuning::kPlaneBins - 1), key);
    }
  }

  void narrow_planes() {
    std::vector<double> counts(planes_.size() * tuning::kPlaneBins);
    std::vector<double> ends(2 * counts.size(), -kInfinity);
    for_each_undecided([&](std::size_t region, std::size_t bin, double key) {
      ++counts[region * tuning::kPlaneBins + bin];
      widen(&ends[2 * (region * tuning::kPlaneBins + bin)], key);
    });
    counts = comm_.sums(std::move(counts));
    ends = comm_.maxima(std::move(ends));
    for (std::size_t r = 0; r < planes_.size(); ++r) {
      SplitPlane& plane = planes_[r];
      if (!plane.is_open()) continue;
      std::size_t bin = r * tuning::kPlaneBins;
      for (; bin + 1 < (r + 1) * tuning::kPlaneBins && counts[bin] <= plane.wanted; ++bin)
        plane.wanted -= counts[bin];
      plane.inside = counts[bin];
      plane.lo = -ends[2 * bin];
      plane.hi = ends[2 * bin + 1];
    }
  }

  /// The points that are left on a plane, such as repeats, are shared out at random.
  void divide() {
    for (Index i = 0; i < points_.size(); ++i) {
      const SplitPlane& plane = planes_[regions_[i]];
      const double key = points_(i, plane.axis);
      const bool below =
          key < plane.lo || (key <= plane.hi && random_.uniform() * plane.inside < plane.wanted);
      if (!below) regions_[i] += processes_[regions_[i]] / 2;
    }
    for (Index r = size_of(processes_) - 1; r >= 0; --r) {
      const int lower = processes_[r] / 2;
      if (lower == 0) continue;
      processes_[r + lower] = processes_[r] - lower;
      processes_[r] = lower;
    }
  }

  const PointSet& points_;
  int dim_;
  const Communicator& comm_;
  Random random_{static_cast<std::uint64_t>(comm_.rank())};
  std::vector<int> regions_;    // Of each point.
  std::vector<int> processes_;  // Of each region.
  std::vector<SplitPlane> planes_;
};

}  // namespace

std::vector<std::vector<Index>> assign_regions(const PointSet& points, int dim,
                                               const Communicator& comm) {
  const double total = comm.sum(static_cast<double>(points.size()));
  // A region needs enough neighbours to guess an element's extent from.
  const double owners = std::clamp<double>(total / (2 * tuning::kSmallestLeaf), 1, comm.size());
  const Bisection bisection(points, dim, static_cast<int>(owners), comm);
  std::vector<std::vector<Index>> lists(comm.size());
  for (Index i = 0; i < points.size(); ++i) lists[bisection.owner(i)].push_back(i);
  return lists;
}

}  // namespace sixlr::detail
