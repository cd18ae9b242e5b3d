#include "dofs/distinct_points.hpp"

#include <cstring>

namespace sixlr::detail {

DistinctPoints::DistinctPoints(PointRange listed) : places(listed.size) {
  auto at = [&](Index q, int k) { return listed.coordinates[q + k * listed.stride]; };
  unsigned bits = 2;
  while ((Index{1} << bits) < 3 * listed.size) ++bits;
  std::vector<Index> table(std::size_t{1} << bits, -1);  // First mentions, by linear probing.
  std::vector<Index> firsts;
  firsts.reserve(listed.size);
  for (Index q = 0; q < listed.size; ++q) {
    std::uint64_t hash = 0;
    for (int k = 0; k < listed.dim; ++k) {
      const double value = at(q, k);
      std::uint64_t word = 0;
      std::memcpy(&word, &value, sizeof word);
      hash = (hash ^ word ^ (hash >> 29U) ^ (word >> 32U)) * 0x9e3779b97f4a7c15U;
    }
    auto is_same = [&](Index other) {
      int k = 0;
      while (k < listed.dim && at(q, k) == at(other, k)) ++k;
      return k == listed.dim;
    };
    std::size_t slot = hash >> (64 - bits);
    while (table[slot] >= 0 && !is_same(table[slot])) slot = (slot + 1) & (table.size() - 1);
    if (table[slot] < 0) {
      table[slot] = q;
      places[q] = size_of(firsts);
      firsts.push_back(q);
    } else {
      places[q] = places[table[slot]];
    }
  }
  points = PointSet(size_of(firsts), listed.dim);
  for (int k = 0; k < listed.dim; ++k) {
    for (Index i = 0; i < points.size(); ++i) points(i, k) = at(firsts[i], k);
  }
}

}  // namespace sixlr::detail
