#pragma once

#include "dofs/dofs.hpp"
#include "lattice/lattice.hpp"

namespace sixlr::detail {

/// Of the rows and the columns together. O(n).
Functionals measure_functionals(const Both<const Dofs*>& dofs);

}  // namespace sixlr::detail
