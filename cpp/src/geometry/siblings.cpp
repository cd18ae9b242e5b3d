#include "geometry/siblings.hpp"

#include "geometry/tuning.hpp"

namespace sixlr::detail {

Siblings::Siblings(const PointSet& points) {
  const PointRange all = points.range();
  auto is_before = [&](Index i, Index j) { return precedes(all, i, all, j); };
  std::vector<Index> order = sequence(points.size());
  std::vector<Index> next = order;
  std::stable_sort(order.begin(), order.end(), is_before);
  Index locations = points.size();
  for (Index first = 0, end = 0; first < points.size(); first = end) {
    while (end < points.size() && !is_before(order[first], order[end])) ++end;
    if (end - first > tuning::kMostSiblings) continue;
    for (Index k = first; k < end; ++k) next[order[k]] = order[k + 1 < end ? k + 1 : first];
    locations -= end - first - 1;
  }
  if (locations == points.size()) return;
  next_ = std::move(next);
  mean_count_ = static_cast<double>(points.size()) / static_cast<double>(locations);
}

}  // namespace sixlr::detail
