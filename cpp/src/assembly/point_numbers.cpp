#include "assembly/point_numbers.hpp"

#include <functional>

namespace sixlr::detail {

PointNumbers::PointNumbers(const PointSet& given) {
  const PointRange all = given.range();
  auto is_before = [&](Index i, Index j) { return precedes(all, i, all, j); };
  std::vector<Index> order = sequence(given.size());
  std::sort(order.begin(), order.end(), is_before);
  order.erase(std::unique(order.begin(), order.end(), std::not_fn(is_before)), order.end());
  points_ = given.select(order);
}

std::vector<Index> PointNumbers::of(PointRange some) const {
  const PointRange known = points_.range();
  std::vector<Index> numbers(some.size);
  for (Index i = 0; i < some.size; ++i) {
    Index& low = numbers[i];
    for (Index high = known.size; low < high;) {
      const Index middle = (low + high) / 2;
      const bool is_above = precedes(known, middle, some, i);
      low = is_above ? middle + 1 : low;
      high = is_above ? high : middle;
    }
    if (low == known.size || precedes(some, i, known, low)) return {};
  }
  return numbers;
}

}  // namespace sixlr::detail
