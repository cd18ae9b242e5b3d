// What a few entries tell of a host's kernel that is declared to depend on x - y alone. They are
// taken in and around a box that holds both sides.
#pragma once

#include "assembly/assembler.hpp"

namespace sixlr::detail {

inline bool declares_invariance(const KernelTraits& traits) {
  return traits.translation_invariant && !traits.is_analytic;
}

/// Throws std::invalid_argument if the entries change when all points are shifted, or for a radial
/// kernel, reflected too. 128 entries.
template <class T>
void require_invariance(const Assembler<T>& kernel, const Bounds& box);

/// Whether a radial kernel nowhere falls much faster than a power of the distance, so that it has
/// no steep blocks. About 100 entries.
template <class T>
bool falls_gently(const Assembler<T>& kernel, const Bounds& box);

}  // namespace sixlr::detail
