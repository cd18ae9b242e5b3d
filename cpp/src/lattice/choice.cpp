#include "lattice/choice.hpp"

#include "lattice/cell_basis.hpp"
#include "lattice/costs.hpp"
#include "lattice/level_goals.hpp"
#include "lattice/tuning.hpp"
#include "probe/tuning.hpp"

namespace sixlr::detail {
namespace {

PointSet sample_of(const PointSet& points, Index stride) {
  Random random(0);
  std::vector<Index> positions = sequence(ceil_div(points.size(), stride));
  for (Index& position : positions)
    position = std::min(position * stride + random.below(stride), points.size() - 1);
  return points.select(positions);
}

/// Its side is `excess` times the longest extent, in the kernel's stretched coordinates.
RootCell root_around(const Bounds& box, const Functionals& functionals,
                     const std::vector<double>& stretch, double excess) {
  RootCell root{box.dim()};
  root.functionals = functionals;
  double longest = 0;
  auto factor = [&](int k) { return stretch.empty() ? 1 : stretch[k]; };
  for (int k = 0; k < root.dim; ++k) {
    root.origin[k] = box.lo[k];
    root.extents[k] = box.hi[k] - box.lo[k];
    longest = std::max(longest, root.extents[k] * factor(k));
  }
  // The points on the upper faces must not get cells of their own.
  for (int k = 0; k < root.dim; ++k) root.sides[k] = longest * excess * (1 + 1e-9) / factor(k);
  return root;
}

/// How many dimensions the points lack of filling an area or a volume, at the scale of the leaves.
double lacking_dimensions(const Lattice& lattice) {
  const RootCell& root = lattice.root;
  double lacking = 0;  // In dimensions, summed over the points.
  double count = 0;
  for (Index level = 1; level < size_of(lattice.levels); ++level) {
    const Lengths steps = lattice.spacing(level);
    for (const Cell& cell : lattice.levels[level]) {
      if (cell.children > 0) continue;
      const Cell& parent = lattice.levels[level - 1][cell.parent];
      int halved = 0;  // The axes along which the points' box reaches into both of its halves.
      for (int k = 0; k < root.dim; ++k)
        halved += (2 * parent.place[k] + 1.25) * steps[k] < root.extents[k] ? 1 : 0;
      const auto size = static_cast<double>(cell.size[0] + cell.size[1]);
      lacking += size * std::max(std::max(halved, 2) - std::log2(parent.children), 0.0);
      count += size;
    }
  }
  return count > 0 ? lacking / count : kInfinity;
}

/// The first level with a leaf, or the last. The leaf of a lone point does not count.
Index first_full_leaves(const Lattice& lattice) {
  auto is_full_leaf = [](const Cell& cell) {
    return cell.children == 0 && cell.size[0] + cell.size[1] > tuning::kProbes;
  };
  Index level = 0;
  while (level + 1 < size_of(lattice.levels) &&
         std::none_of(lattice.levels[level].begin(), lattice.levels[level].end(), is_full_leaf))
    ++level;
  return level;
}

/// Whether the cloud is strongly graded.
bool spans_many_levels(const Lattice& lattice) {
  return size_of(lattice.levels) - first_full_leaves(lattice) > tuning::kProbes;
}

/// Whether the kernel falls so far across some leaf that a few entries carry its far blocks. Those
/// are then stored, or are too small to matter.
bool is_steep_across_leaves(const KernelTraits& traits, const Lattice& lattice) {
  const double side = lattice.spacing(first_full_leaves(lattice))[0] *
                      (traits.stretch.empty() ? 1 : traits.stretch[0]);
  return std::any_of(traits.falloffs.begin(), traits.falloffs.end(), [&](const Falloff& falloff) {
    return length_of_fall(falloff, side, tuning::kSteepFall) < std::sqrt(lattice.root.dim) * side;
  });
}

/// Whether sums leave at least half of the gap between the smallest cells that are far apart.
bool holds_sums(const Lattice& lattice) {
  const Lengths steps = lattice.spacing(size_of(lattice.levels) - 1);
  for (int k = 0; k < lattice.root.dim; ++k) {
    if (4 * lattice.root.functionals.overhang[k] > steps[k]) return false;
  }
  return true;
}

/// One in so many points of each side.
class Samples {
 public:
  Samples(const Both<const PointSet*>& points, double stride) : stride_(std::floor(stride)) {
    for (int side = 0; side < (points[0] == points[1] ? 1 : 2); ++side)
      sides_.push_back(sample_of(*points[side], static_cast<Index>(stride_)));
  }

  [[nodiscard]] double stride() const { return stride_; }
  /// `least_cell` counts all points.
  [[nodiscard]] Subdivision subdivided(const RootCell& root, double least_cell, Run& run) const {
    return subdivide({&sides_.front(), &sides_.back()}, root, least_cell / stride_, run);
  }

 private:
  double stride_;
  std::vector<PointSet> sides_;
};

/// Among root cells of several sizes.
Subdivision cheapest(const Samples& samples, const Bounds& box, const Functionals& functionals,
                     const std::vector<double>& stretch, const Costs& costs, Run& run) {
  // From each to the next, the volume of a leaf grows by less than 2.
  constexpr std::array kExcesses{1.0, 8.0 / 7, 8.0 / 6, 8.0 / 5};
  std::array<Subdivision, kExcesses.size()> all;
  std::array<double, kExcesses.size()> totals{};
  auto price = [&](Index k) {
    all[k] = samples.subdivided(root_around(box, functionals, stretch, kExcesses[k]),
                                costs.least_cell(), run);
    totals[k] = costs.shared(all[k], samples.stride());
  };
  price(kExcesses.size() - 1);
  // A graded cloud has leaves of all fillings under any root.
  if (spans_many_levels(all.back().lattice)) return std::move(all.back());
  run.for_each(kExcesses.size() - 1, price);
  return std::move(all[std::min_element(totals.begin(), totals.end()) - totals.begin()]);
}

/// For each level; none if there is no far block.
template <class T>
std::vector<double> estimate_ranks(const Subdivision& sample, const Reflections& group, double tol,
                                   const Assembler<T>& kernel, Run& run) {
  const std::vector<LevelGoal> goals =
      share_tolerance(sample.lattice, sample.far, tol, kernel, run);
  std::vector<double> ranks(goals.empty() ? 0 : sample.far.size());
  auto estimate = [&](Index k) {
    ranks[goals[k].level] =
        estimate_cell_rank(goals[k].views[0], group, goals[k].basis_error, kernel, run);
  };
  run.for_each(size_of(goals), estimate, kernel.traits().concurrent);
  return ranks;
}

/// Weighted by the levels' blocks.
double mean_rank(const std::vector<double>& ranks, const PairsByLevel& far) {
  double sum = 0;
  double pairs = 0;
  for (std::size_t level = 0; level < ranks.size(); ++level) {
    sum += ranks[level] * static_cast<double>(far[level].size());
    pairs += static_cast<double>(far[level].size());
  }
  return sum / pairs;
}

}  // namespace

template <class T>
std::optional<Subdivision> choose_subdivision(const Both<const PointSet*>& points,
                                              const Functionals& functionals,
                                              const Assembler<T>& kernel, const Workload& work,
                                              double most_values, Run& run) {
  const KernelTraits& traits = kernel.traits();
  const Both<Index> sizes{points[0]->size(), points[1]->size()};
  if (sizes[0] * sizes[1] < tuning::kFewestSharingDofs * tuning::kFewestSharingDofs)
    return std::nullopt;
  Bounds box(points[0]->range());
  box.include(Bounds(points[1]->range()));
  const RootCell tight = root_around(box, functionals, traits.stretch, 1);
  int axes = 0;
  for (int k = 0; k < tight.dim; ++k) {
    if (!(tight.sides[k] > 1e-100 && tight.sides[k] < 1e100)) return std::nullopt;
    axes += tight.extents[k] > 0 ? 1 : 0;
  }
  const Samples few(
      points,
      std::max(std::sqrt(static_cast<double>(sizes[0] * sizes[1])) / tuning::kFillSample, 1.0));
  const double lacking =
      lacking_dimensions(few.subdivided(tight, tuning::kProbes * few.stride(), run).lattice);
  // On a curve or a surface, skeletons from the points have far lower ranks than whole cells.
  // Without a wave, a surface's may still cost more, if they serve one product or have gradients to
  // interpolate.
  const bool is_surface = lacking >= tuning::kLeastFill;
  const bool has_gradients = work.siblings > traits.components[0] * traits.components[1];
  if (is_surface && !(axes == 3 && traits.wavenumber == 0 && lacking < 1 + tuning::kLeastFill &&
                      (work.is_single_use || has_gradients)))
    return std::nullopt;
  const double share = is_surface && !has_gradients ? 1 / tuning::kSlack : 1;
  // A level's basis gets only a part of tol, and a derivative takes about one more digit.
  double accuracy = abs2(tuning::kPartShare) * work.tol;
  for (const std::vector<double>& sizes : functionals.directions)
    accuracy /= sizes.empty() ? 1 : 10;
  const Reflections group(traits, tight);
  double rank = guess_cell_rank(accuracy, axes, traits.fewest_components());
  // The cells' size follows from the rank, and the rank from their size.
  for (bool is_first = true;; is_first = false) {
    const Costs guessed(traits, rank, group.size(), work);
    const Samples samples(points, guessed.least_cell() / tuning::kProbes);
    const Subdivision sample = cheapest(samples, box, functionals, traits.stretch, guessed, run);
    // In a graded cloud, each cluster's skeleton takes more samples, and has more blocks.
    const double grading = spans_many_levels(sample.lattice) ? tuning::kSlack : 1;
    auto pays = [&](const Costs& costs, const std::vector<double>& ranks) {
      return costs.shared(sample, samples.stride(), ranks,
                          ranks.empty() ? kInfinity : most_values) <
             grading * costs.per_cluster(sizes, share);
    };
    if (is_steep_across_leaves(traits, sample.lattice) || !holds_sums(sample.lattice) ||
        !pays(guessed, {}))
      return std::nullopt;
    const std::vector<double> ranks = estimate_ranks(sample, group, work.tol, kernel, run);
    rank = mean_rank(ranks, sample.far);
    if (!std::isfinite(rank)) return std::nullopt;
    const Costs found(traits, rank, group.size(), work);
    const double ratio = found.least_cell() / guessed.least_cell();
    if (is_first && std::max(ratio, 1 / ratio) > tuning::kMargin) continue;

    if (!pays(found, ranks)) return std::nullopt;
    Subdivision all = subdivide(points, sample.lattice.root, guessed.least_cell(), run);
    if (!holds_sums(all.lattice)) return std::nullopt;
    return all;
  }
}

SIXLR_INSTANTIATE(choose_subdivision);

}  // namespace sixlr::detail
