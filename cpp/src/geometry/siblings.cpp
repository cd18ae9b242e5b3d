#include "geometry/siblings.hpp"

#include "geometry/tuning.hpp"

namespace sixlr::detail {

Siblings::Siblings(const PointSet& points) {
  auto is_before = [&](Index a, Index b) {
    for (int k = 0; k < points.dim(); ++k) {
      if (points(a, k) != points(b, k)) return points(a, k) < points(b, k);
    }
    return false;
  };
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
