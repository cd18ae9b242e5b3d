#pragma once

#include "base/linear_map.hpp"

namespace sixlr::detail {

/// A second base of the maps that are the product of two operands, or with weights the weighted sum
/// of one or two.
template <class T>
struct Combination {
  std::vector<MapPtr<T>> operands;
  std::vector<T> weights;
};

}  // namespace sixlr::detail
