// The search for rough blocks between processes. A host's kernel may join any two places, so for it
// each process takes a copy of all the columns' dofs.
#pragma once

#include "distributed/essential_tree.hpp"
#include "probe/rough_blocks.hpp"

namespace sixlr::detail {

/// Collective: adds the rough blocks of each process's rows with the other processes' columns to
/// the essential trees of both. Those must be whole: the rows', and the columns' unless the matrix
/// is symmetric. `own` is the search within this process, and `cols` its columns. Returns whether
/// this rank found any.
template <class T>
bool hold_rough_off_diagonal(const RoughSearch<T>& own, const ClusteredDofs& cols,
                             Roughness roughness, const std::vector<Index>& suspect_rows,
                             std::vector<LocallyEssentialTree>& remotes, const Communicator& comm,
                             Run& run);

}  // namespace sixlr::detail
