// Sums of true far entries along a sample of rows, which the checks compare products with.
#pragma once

#include "geometry/sampling.hpp"
#include "hierarchical/layout.hpp"
#include "kernels/assembler.hpp"

namespace sixlr::detail {

/// The first position of a run, and the one after its last.
using Interval = Both<Index>;

struct Probe {
  static constexpr Index kVectors = 4;
  static constexpr double kRows = 120;

  Sites rows;
  std::vector<double> weights;
  std::vector<std::vector<Interval>> near;  ///< The columns that each row leaves out, rising.
};

/// Even over the sites, even over the leaves, and even over the branches, which favours outliers.
/// The masses are returned as their square roots.
Sample draw_rows(const Tree& tree, double draws, Random& random);

/// For each sampled row of side `side`, the leaves of the other side that are near it, in the order
/// of their positions.
std::vector<std::vector<Index>> near_leaves(const Sample& rows, const Tree& own,
                                            const Layout& other, const std::vector<Pair>& pairs,
                                            int side);

inline Interval interval_of(const Tree::Cluster& cluster) {
  return {cluster.first, cluster.first + cluster.size};
}

/// Probe::kVectors columns of 1 and -1.
template <class T>
Matrix<T> random_signs(Index rows, Random& random) {
  Matrix<T> signs(rows, Probe::kVectors);
  std::generate_n(signs.data, rows * signs.cols,
                  [&] { return static_cast<double>(random.bits() >> 63U) * 2 - 1; });
  return signs;
}

/// Subtracts from `sums` the far entries of the probe's rows times `vectors`, which are in the
/// caller's order. Returns the weighted sum of those entries' squares, in units of `unit`.
template <class T>
double subtract_exact(const Probe& probe, const Ordered& cols, Block<T> vectors, Block<T> sums,
                      double unit, const Assembler<T>& kernel, bool transpose, Run& run);

/// The rounding in a far entry with normals, per unit of its two weights; 0 without normals.
template <class T>
double far_rounding(const Ordered& rows, const Ordered& cols, const Assembler<T>& kernel,
                    bool transpose);

}  // namespace sixlr::detail
