// Sums of true far entries along a sample of rows, which the checks compare products with.
#pragma once

#include "assembly/assembler.hpp"
#include "geometry/sampling.hpp"
#include "tree/partition.hpp"

namespace sixlr::detail {

/// The first position of a run, and the one after its last.
using Interval = Both<Index>;

struct SampledRows {
  Dofs rows;
  std::vector<double> weights;
  std::vector<std::vector<Interval>> near;  ///< The columns that each row leaves out, rising.
  std::vector<double> scales = {};          ///< The rows', if the matrix is equilibrated.
};

/// A mixture that is even over the dofs, over the leaves, and over the two children at each split.
/// The last favours outliers.
InclusionProbabilities tree_probabilities(const Tree& tree, double draws);

/// The squared norms of the products' rows, after multiplying by `factor`. A strong row has a large
/// error too.
template <class T>
Floats row_strengths(ConstMatrixRef<T> products, double factor);

/// All `count` rows, if they are hardly more than `draws`. The masses are returned as their square
/// roots.
Sample draw_rows(const InclusionProbabilities& probabilities, Index count, double draws,
                 Random& random);

/// For each sampled row of side `side`, the leaves of the other side that are near it, in the order
/// of their positions.
std::vector<std::vector<Index>> near_leaves(const Sample& rows, const Tree& own,
                                            const std::vector<Tree::Cluster>& other,
                                            const std::vector<Pair>& pairs, int side);

inline Interval interval_of(const Tree::Cluster& cluster) {
  return {cluster.first, cluster.first + cluster.size};
}

/// For rows of side `side`, weighted by their masses.
SampledRows sample_rows(const Both<ClusteredDofs>& sides, int side, const Sample& rows,
                        const std::vector<Pair>& pairs);

/// The far entries of the sampled rows in the columns of `span`, one row per column of the result.
template <class T>
Matrix<T> far_entries(const SampledRows& sampled, const Dofs& cols, Interval span,
                      const Assembler<T>& kernel, bool transpose);

/// Subtracts from `sums` the far entries of the sampled rows times `vectors`, which are in the
/// caller's order. Returns the weighted sum of those entries' squares, in units of `unit`; and if
/// the rows and the columns have scales, that of the equilibrated entries.
template <class T>
Both<double> subtract_exact(const SampledRows& sampled, const ClusteredDofs& cols,
                            const std::vector<double>& column_scales, ConstMatrixRef<T> vectors,
                            MatrixRef<T> sums, double unit, const Assembler<T>& kernel,
                            bool transpose, Run& run);

/// The true far entries of a matrix, which every check compares products with. All that it refers
/// to must outlive it.
template <class T>
class TrueRows {
 public:
  TrueRows(const Both<ClusteredDofs>& dofs, const std::vector<Pair>& blocks,
           const Scales& equilibration, const Assembler<T>& entries)
      : sides(dofs), pairs(blocks), scales(equilibration), kernel(entries) {}
  TrueRows(const TrueRows&) = default;
  TrueRows& operator=(const TrueRows&) = delete;
  virtual ~TrueRows() = default;

  /// As subtract_exact, for a sample of one side's rows.
  virtual Both<double> subtract(int side, const Sample& rows, ConstMatrixRef<T> vectors,
                                MatrixRef<T> sums, double unit, Run& run) const {
    return subtract_exact(sampled(side, rows), sides[1 - side], scales[1 - side], vectors, sums,
                          unit, kernel, side == 1, run);
  }
  [[nodiscard]] SampledRows sampled(int side, const Sample& rows) const {
    SampledRows found = sample_rows(sides, side, rows, pairs);
    if (!scales[side].empty()) found.scales = take(scales[side], rows.members);
    return found;
  }

  const Both<ClusteredDofs>& sides;
  const std::vector<Pair>& pairs;  ///< Only the near ones matter.
  const Scales& scales;            ///< Empty if the matrix is balanced.
  const Assembler<T>& kernel;
};

/// A low estimate of the far field's norm, from a few rows without the strongest of them.
template <class T>
double least_far_norm(const TrueRows<T>& truth);

/// The rounding in a far entry with normals, per unit of its two weights; 0 without normals.
template <class T>
double far_rounding(const ClusteredDofs& rows, const ClusteredDofs& cols,
                    const Assembler<T>& kernel, bool transpose);

}  // namespace sixlr::detail
