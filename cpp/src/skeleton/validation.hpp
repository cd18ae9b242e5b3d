#pragma once

#include "skeleton/far_columns.hpp"

namespace sixlr::detail {

/// Cross-validation: tries a basis on random columns of every far cluster. Where it fails, they
/// join the others and it is chosen again. Each trial draws more where the last one found errors or
/// strong entries, whatever the distance. It takes two to five times the first sample's entries.
template <class T>
InterpolativeDecomposition<T> validated(InterpolativeDecomposition<T> basis,
                                        const std::vector<FarView>& views, FarColumns<T>& columns,
                                        Random& random);

/// Whether a basis meets the goal on random far columns, which are drawn where the goal's samples
/// would lie. It takes half of those samples' entries, and no decomposition.
template <class T>
bool still_serves(const InterpolativeDecomposition<T>& basis, const ActiveDofs& active,
                  const Bounds& bounds, const std::vector<FarView>& views, const SkeletonGoal& goal,
                  const Assembler<T>& kernel, Random random);

}  // namespace sixlr::detail
