#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

/// K(rows, cols) in, from every entry, on all threads that the kernel allows. It holds a tile of
/// entries at most.
template <class T>
Matrix<T> direct_sum(const Dofs& rows, const Dofs& cols, ConstMatrixRef<T> in,
                     const Assembler<T>& kernel, Run& run);

}  // namespace sixlr::detail
