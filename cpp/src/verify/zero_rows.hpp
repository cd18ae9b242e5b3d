// The plainest cause of a singular matrix, as from faces without area.
#pragma once

#include <string>

#include "base/linear_map.hpp"

namespace sixlr::detail {

/// The rows that are all zero, or with `transpose` the columns, from one product.
template <class T>
std::vector<Index> zero_rows(const LinearMap<T>& matrix, bool transpose, Run& run);

/// Sentences that name them, and say what to do. Empty if there are none.
std::string describe_zero_rows(const std::vector<Index>& numbers, bool transpose);

/// The same for a square matrix's rows, or else for its columns.
template <class T>
std::string describe_zero_rows(const LinearMap<T>& matrix, bool is_symmetric, Run& run);

}  // namespace sixlr::detail
