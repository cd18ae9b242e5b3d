#include "dofs/distinct_points.hpp"

#include <cstring>

namespace sixlr::detail {
namespace {

/// Mixes so many coordinates of each point into its hash.
void add_to_hashes(const double* coordinates, int dim, Index stride, std::vector<Index>& hashes) {
  for (int k = 0; k < dim; ++k) {
    const double* value = coordinates + k * stride;
    for (Index& place : hashes) {
      const auto hash = static_cast<std::uint64_t>(place);
      std::uint64_t word = 0;
      std::memcpy(&word, value++, sizeof word);
      place =
          static_cast<Index>((hash ^ word ^ (hash >> 29U) ^ (word >> 32U)) * 0x9e3779b97f4a7c15U);
    }
  }
}

bool are_equal(const double* a, Index a_stride, const double* b, Index b_stride, int dim) {
  int equal = 0;
  for (int k = 0; k < dim; ++k) equal += int{a[k * a_stride] == b[k * b_stride]};
  return equal == dim;
}

}  // namespace

/// The slot that holds the place for which is_same(place), or else the free one for it.
template <class IsSame>
std::size_t DistinctPoints::slot_of(Index hash, IsSame is_same) const {
  std::size_t slot = static_cast<std::uint64_t>(hash) >> (64 - bits_);
  while (table_[slot] >= 0 && !is_same(table_[slot])) slot = (slot + 1) & (table_.size() - 1);
  return slot;
}

void DistinctPoints::assign(PointRange listed, int axes) {
  for (bits_ = 2; (Index{1} << bits_) < 3 * listed.size;) ++bits_;
  table_.assign(std::size_t{1} << bits_, -1);
  places.assign(listed.size, 0);  // Each holds its hash at first.
  add_to_hashes(listed.coordinates, listed.dim, listed.stride, places);
  add_to_hashes(listed.directions, axes, listed.stride, places);
  firsts.resize(listed.size);
  Index count = 0;
  for (Index q = 0; q < listed.size; ++q) {
    auto is_same = [&](Index place) {
      auto in = [&](const double* values, int dim) {
        return dim == 0 ||
               are_equal(values + q, listed.stride, values + firsts[place], listed.stride, dim);
      };
      return in(listed.coordinates, listed.dim) && in(listed.directions, axes);
    };
    Index& place = table_[slot_of(places[q], is_same)];
    if (place < 0) firsts[place = count++] = q;
    places[q] = place;
  }
  firsts.resize(count);
  points.resize(count, listed.dim);
  for (int k = 0; k < listed.dim; ++k) {
    std::transform(firsts.begin(), firsts.end(), points.coordinate(k),
                   [&](Index q) { return listed.coordinates[q + k * listed.stride]; });
  }
}

std::vector<Index> DistinctPoints::places_of(PointRange some) const {
  std::vector<Index> found(some.size);
  add_to_hashes(some.coordinates, some.dim, some.stride, found);
  for (Index q = 0; q < some.size; ++q) {
    found[q] = table_[slot_of(found[q], [&](Index place) {
      return are_equal(some.coordinates + q, some.stride, points.coordinate(0) + place, size(),
                       some.dim);
    })];
    if (found[q] < 0) return {};
  }
  return found;
}

bool CommonNormals::assign(PointRange listed, int axes, const DistinctPoints& distinct) {
  normals.resize(distinct.size(), axes);
  set_zero(normals.matrix());
  factors.assign(listed.size, 0);
  leading_.assign(distinct.size(), -1);
  for (Index q = 0; q < listed.size; ++q) {
    const Index place = distinct.places[q];
    auto given = [&](int k) { return listed.directions[q + k * listed.stride]; };
    int& axis = leading_[place];
    for (int k = 0, is_new = int{axis < 0}; k < axes && is_new != 0; ++k) {
      normals(place, k) = given(k);
      if (std::abs(given(k)) > (axis < 0 ? 0 : std::abs(given(axis)))) axis = k;
    }
    if (axis < 0) continue;
    factors[q] = given(axis) / normals(place, axis);
    for (int k = 0; k < axes; ++k) {
      if (std::abs(given(k) - factors[q] * normals(place, k)) >
          4 * kEpsilon * std::abs(given(axis)))
        return false;
    }
  }
  return true;
}

}  // namespace sixlr::detail
