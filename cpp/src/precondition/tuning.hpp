// The tuning constants of the preconditioners. See "Tuning" in docs/architecture.md.
#pragma once

#include "base/tuning.hpp"

namespace sixlr::detail::tuning {

// Supernodes

/// A supernode's neighbours, over the root of the entries that a product takes for each row.
/// Speed: 1.2 to 3.
inline constexpr double kNeighboursPerRoot = 1.8;
/// A supernode leaves one in this many of its places to a wider one. Speed: 2 to 8.
inline constexpr Index kCoarsening = 4;
/// The polynomial that is added to a growing kernel, over its largest entry. Speed: 3 to 100.
inline constexpr double kPolynomialWeight = 10;

// Prices, fitted to the systems of benchmarks/preconditioners.py

/// What a row's neighbour adds to each application, in entries of a product. Speed: 2 to 12.
inline constexpr double kApplyPerNeighbour = 3;
/// Factors with the matrix's own ranks take the time of this many products. Speed: 20 to 100.
inline constexpr double kFactorProducts = 35;
/// A setup takes this many times as long with complex entries, a correction, or entries that are
/// read from the compressed matrix. Speed: 2 to 5.
inline constexpr double kIndirectEffort = 3;

}  // namespace sixlr::detail::tuning
