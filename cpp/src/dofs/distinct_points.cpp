#include "dofs/distinct_points.hpp"

#include <cstring>

namespace sixlr::detail {
namespace {

/// The slot that holds point q's position among the `known`, or else the free one for it.
std::size_t slot_of(PointRange some, Index q, PointRange known, const std::vector<Index>& table,
                    unsigned bits) {
  auto at = [](PointRange range, Index i, int k) {
    return range.coordinates[i + k * range.stride];
  };
  std::uint64_t hash = 0;
  for (int k = 0; k < some.dim; ++k) {
    const double value = at(some, q, k);
    std::uint64_t word = 0;
    std::memcpy(&word, &value, sizeof word);
    hash = (hash ^ word ^ (hash >> 29U) ^ (word >> 32U)) * 0x9e3779b97f4a7c15U;
  }
  auto is_same = [&](Index other) {
    int k = 0;
    while (k < some.dim && at(some, q, k) == at(known, other, k)) ++k;
    return k == some.dim;
  };
  std::size_t slot = hash >> (64 - bits);
  while (table[slot] >= 0 && !is_same(table[slot])) slot = (slot + 1) & (table.size() - 1);
  return slot;
}

}  // namespace

DistinctPoints::DistinctPoints(PointRange listed) : places(listed.size) {
  while ((Index{1} << bits_) < 3 * listed.size) ++bits_;
  table_.assign(std::size_t{1} << bits_, -1);
  std::vector<Index> firsts;
  std::vector<std::size_t> slots;
  firsts.reserve(listed.size);
  slots.reserve(listed.size);
  // Until the points are gathered, the table holds their first mentions.
  for (Index q = 0; q < listed.size; ++q) {
    const std::size_t slot = slot_of(listed, q, listed, table_, bits_);
    places[q] = table_[slot] < 0 ? size_of(firsts) : places[table_[slot]];
    if (table_[slot] >= 0) continue;
    table_[slot] = q;
    firsts.push_back(q);
    slots.push_back(slot);
  }
  points = PointSet(size_of(firsts), listed.dim);
  for (Index i = 0; i < size(); ++i) {
    table_[slots[i]] = i;
    for (int k = 0; k < listed.dim; ++k)
      points(i, k) = listed.coordinates[firsts[i] + k * listed.stride];
  }
}

std::vector<Index> DistinctPoints::places_of(PointRange some) const {
  std::vector<Index> found(some.size);
  for (Index q = 0; q < some.size; ++q) {
    found[q] = table_[slot_of(some, q, points.range(), table_, bits_)];
    if (found[q] < 0) return {};
  }
  return found;
}

std::optional<CommonNormals> CommonNormals::of(PointRange listed, int axes,
                                               const DistinctPoints& distinct) {
  CommonNormals common{PointSet(distinct.size(), axes), std::vector<double>(listed.size)};
  std::vector<int> leading(distinct.size(), -1);  // The axis of a normal's largest coordinate.
  set_zero(common.normals.matrix());
  for (Index q = 0; q < listed.size; ++q) {
    const Index place = distinct.places[q];
    auto given = [&](int k) { return listed.directions[q + k * listed.stride]; };
    int& axis = leading[place];
    for (int k = 0, is_new = int{axis < 0}; k < axes && is_new != 0; ++k) {
      common.normals(place, k) = given(k);
      if (std::abs(given(k)) > (axis < 0 ? 0 : std::abs(given(axis)))) axis = k;
    }
    if (axis < 0) continue;
    common.factors[q] = given(axis) / common.normals(place, axis);
    for (int k = 0; k < axes; ++k) {
      if (std::abs(given(k) - common.factors[q] * common.normals(place, k)) >
          4 * kEpsilon * std::abs(given(axis)))
        return std::nullopt;
    }
  }
  return common;
}

}  // namespace sixlr::detail
