#include "lattice/morton_order.hpp"

#include "base/tuning.hpp"

namespace sixlr::detail {
namespace {

std::vector<std::uint64_t> morton_keys(const PointSet& points, const RootCell& root, Run& run) {
  constexpr int kStep = 10;
  std::array<std::uint64_t, 1U << kStep> spread{};  // Its index, with dim - 1 zeros between bits.
  for (std::size_t k = 1; k < spread.size(); ++k) spread[k] = spread[k / 2] << root.dim | (k & 1U);
  const double cells = std::ldexp(1.0, root.depth());
  std::vector<std::uint64_t> keys(points.size());
  run.for_each(ceil_div(points.size(), tuning::kStepsPerTask), [&](Index task) {
    const Index end = std::min((task + 1) * tuning::kStepsPerTask, points.size());
    for (int k = 0; k < root.dim; ++k) {
      const double rate = cells / root.sides[k];
      for (Index i = task * tuning::kStepsPerTask; i < end; ++i) {
        const auto place =
            static_cast<Index>(std::min((points(i, k) - root.origin[k]) * rate, cells - 1));
        for (int bit = 0; bit < root.depth(); bit += kStep)
          keys[i] |= spread[(place >> bit) % spread.size()] << (bit * root.dim + root.dim - 1 - k);
      }
    }
  });
  return keys;
}

}  // namespace

// A counting sort by the leading bits, and then each bucket alone.
MortonOrder::MortonOrder(const PointSet& points, const RootCell& root, Run& run)
    : keys(morton_keys(points, root, run)), order(points.size()) {
  const Index count = points.size();
  const int leading = std::clamp(std::ilogb(static_cast<double>(count + 1)) - 2, 0, 16);
  const int shift = root.dim * root.depth() - leading;
  std::vector<Index> starts((Index{1} << leading) + 2);
  for (const std::uint64_t key : keys) ++starts[(key >> shift) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::uint64_t> sorted(count);
  for (Index i = 0; i < count; ++i) {
    const Index place = starts[(keys[i] >> shift) + 1]++;
    sorted[place] = keys[i];
    order[place] = i;
  }
  keys = std::move(sorted);
  const Index buckets = size_of(starts) - 2;
  const Index tasks = ceil_div(count, tuning::kStepsPerTask);
  run.for_each(tasks, [&](Index task) {
    std::vector<std::pair<std::uint64_t, Index>> some;
    for (Index b = buckets * task / tasks; b < buckets * (task + 1) / tasks; ++b) {
      if (std::is_sorted(keys.begin() + starts[b], keys.begin() + starts[b + 1])) continue;
      some.clear();
      for (Index i = starts[b]; i < starts[b + 1]; ++i) some.emplace_back(keys[i], order[i]);
      std::sort(some.begin(), some.end());
      for (Index i = starts[b]; i < starts[b + 1]; ++i)
        std::tie(keys[i], order[i]) = some[i - starts[b]];
    }
  });
}

Index MortonOrder::end_of_run(Index first, Index end, int bits) const {
  const std::uint64_t last = keys[first] | ((std::uint64_t{1} << bits) - 1);
  return std::upper_bound(keys.begin() + first, keys.begin() + end, last) - keys.begin();
}

}  // namespace sixlr::detail
