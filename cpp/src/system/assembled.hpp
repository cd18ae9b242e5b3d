#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

/// The system of a sum or a block matrix, on a tree of its own. An unknown lies where the first
/// hierarchical term has it. Those of a large sparse block lie amid their neighbours in its graph,
/// and a few others are the border.
template <class T>
System<T> assembled_system(const LinearMap<T>& matrix, Source source, Run& run);

}  // namespace sixlr::detail
