#pragma once

#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

/// Entries (i, i) in the caller's order, from the blocks that they lie in. O(n) where those are
/// near, and otherwise O(n rank^2 log n).
template <class T>
std::vector<T> diagonal_of(const H2Matrix<T>& compressed, Run& run);

}  // namespace sixlr::detail
