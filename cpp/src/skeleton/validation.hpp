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

}  // namespace sixlr::detail
