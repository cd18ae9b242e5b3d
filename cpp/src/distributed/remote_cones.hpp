#pragma once

#include "distributed/essential_tree.hpp"
#include "tree/cones.hpp"

namespace sixlr::detail {

/// Collective: all blocks of this process's rows with the other processes' columns, between the
/// cones that serve them. A column's cone is its own process's choice, and is asked for. `of_rows`
/// and `of_cols` are the essential trees that are the first opposite parts of `rows` and `cols`.
std::vector<Pair> agree_on_cones(const LocallyEssentialTree& of_rows,
                                 const LocallyEssentialTree& of_cols, const Cones& rows,
                                 const Cones& cols, const Communicator& comm);

}  // namespace sixlr::detail
