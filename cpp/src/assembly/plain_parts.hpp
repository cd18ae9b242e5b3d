#pragma once

#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// One term of dofs whose weights are complex, or on values and gradients together. Its own weights
/// are real and of one kind, which the kernels' quick loops need.
struct PlainPart {
  Dofs dofs;  ///< As many as were given, for an Assembler only: they have no locations.
  bool is_imaginary = false;
};

/// Up to four, which add up to the dofs.
std::vector<PlainPart> plain_parts(DofRange range);

}  // namespace sixlr::detail
