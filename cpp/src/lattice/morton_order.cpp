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

struct Keyed {
  std::uint64_t key;
  Index index;
};

/// A stable counting sort by the leading bits in which the keys differ, with a few keys to a
/// bucket. Returns where each starts, or nothing if all keys are equal.
std::vector<Index> sort_into_buckets(Keyed* items, Index count) {
  std::uint64_t differing = 0;
  for (Index i = 0; i < count; ++i) differing |= items[i].key ^ items[0].key;
  if (differing == 0) return {};
  const int bits = std::clamp(std::ilogb(static_cast<double>(count)) - 2, 1, 16);
  int shift = 0;
  while (differing >> shift >> bits > 0) ++shift;
  auto bucket = [&](const Keyed& item) { return (item.key >> shift) & ((1U << bits) - 1); };
  std::vector<Index> starts((Index{1} << bits) + 2);
  for (Index i = 0; i < count; ++i) ++starts[bucket(items[i]) + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (const Keyed& item : std::vector<Keyed>(items, items + count))
    items[starts[bucket(item) + 1]++] = item;
  starts.pop_back();
  return starts;
}

void radix_sort(Keyed* items, Index count) {
  if (count > tuning::kPanel) {
    const std::vector<Index> starts = sort_into_buckets(items, count);
    for (Index b = 0; b + 1 < size_of(starts); ++b)
      radix_sort(items + starts[b], starts[b + 1] - starts[b]);
    return;
  }
  for (Index i = 1; i < count; ++i) {
    const Keyed item = items[i];
    Index place = i;
    for (; place > 0 && item.key < items[place - 1].key; --place) items[place] = items[place - 1];
    items[place] = item;
  }
}

}  // namespace

MortonOrder::MortonOrder(const PointSet& points, const RootCell& root, Run& run)
    : keys(morton_keys(points, root, run)), order(points.size()) {
  const Index count = points.size();
  std::vector<Keyed> items;  // One for each run of equal keys, as the dofs of one place are.
  items.reserve(count);
  for (Index i = 0; i < count; ++i) {
    if (i == 0 || keys[i] != keys[i - 1]) items.push_back({keys[i], i});
  }
  const std::vector<Index> starts = sort_into_buckets(items.data(), size_of(items));
  run.for_ranges(std::max<Index>(size_of(starts) - 1, 0), [&](Index first, Index end) {
    for (Index b = first; b < end; ++b)
      radix_sort(items.data() + starts[b], starts[b + 1] - starts[b]);
  });
  Index place = 0;
  for (const auto& [key, first] : items) {
    for (Index i = first; i < count && keys[i] == key; ++i) order[place++] = i;
  }
  keys = take(keys, order);
}

Index MortonOrder::end_of_run(Index first, Index end, int bits) const {
  const std::uint64_t last = keys[first] | ((std::uint64_t{1} << bits) - 1);
  return std::upper_bound(keys.begin() + first, keys.begin() + end, last) - keys.begin();
}

}  // namespace sixlr::detail
