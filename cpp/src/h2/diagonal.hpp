#pragma once

#include "h2/block_row.hpp"
#include "h2/far_field.hpp"

namespace sixlr::detail {

/// As FarField::read, for entries of the diagonal, which never lie in a mirror image.
template <class T>
void read_diagonal(const std::vector<BlockRow<T>>& block_rows, const ClusterBases<T>& bases,
                   std::vector<WantedEntry<T>>& wanted, const Assembler<T>& kernel, Run& run);

}  // namespace sixlr::detail
