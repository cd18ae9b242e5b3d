#pragma once

#include "compress/builder.hpp"

namespace sixlr::detail {

template <class T>
struct Built {
  std::shared_ptr<const H2Matrix<T>> compressed;
  Report report;
};

/// Collective: compresses, checks and repairs until the check passes. A miss is met by holding the
/// rough blocks, by more samples and tighter skeletons, and last by holding every block. Throws
/// ToleranceError if that would not fit in memory.
template <class T>
Built<T> build_checked(Builder<T>& builder);

}  // namespace sixlr::detail
