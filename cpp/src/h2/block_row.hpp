#pragma once

#include <memory>

#include "assembly/assembler.hpp"
#include "h2/cluster_basis.hpp"

namespace sixlr::detail {

template <class T>
using ClusterBases = Both<std::shared_ptr<const ClusterBasis<T>>>;

/// The blocks between one row node and several column nodes, side by side. Taken together they are
/// wide enough for vector loops, for a matrix product, or for one call to a host's function.
template <class T>
struct BlockRow {
  Node target;
  std::vector<Node> sources;
  bool mirrored = false;   ///< It also stands for its transpose, in a symmetric matrix.
  StoredMatrix<T> values;  ///< No rows unless they are stored.

  [[nodiscard]] bool is_near() const { return detail::is_near({target, sources.front()}); }
  [[nodiscard]] bool is_stored() const { return values.rows() > 0; }

  /// Calls visit(source, its first column, its width) for each, and returns the whole width.
  template <class Visit>
  Index for_each_source(const ClusterBasis<T>& cols, Visit visit) const {
    Index first = 0;
    for (const Node source : sources) {
      visit(source, first, cols.size(source));
      first += cols.size(source);
    }
    return first;
  }
  [[nodiscard]] Index width(const ClusterBasis<T>& cols) const {
    return for_each_source(cols, [](Node, Index, Index) {});
  }
  [[nodiscard]] std::vector<Index> source_positions(const ClusterBasis<T>& cols) const {
    std::vector<Index> positions;
    positions.reserve(width(cols));
    for (const Node source : sources) cols.append_positions(source, positions);
    return positions;
  }
};

/// Groups the near blocks, or the others, by their row node. With `symmetric`, one block of each
/// mirrored pair is kept.
template <class T>
std::vector<BlockRow<T>> make_block_rows(const std::vector<Pair>& pairs, bool near, bool symmetric,
                                         const ClusterBases<T>& bases);

template <class T>
Matrix<T> evaluate_block_row(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                             const Assembler<T>& kernel);

/// A copy of those that are stored, or else the kernel's.
template <class T>
Matrix<T> entries_of(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                     const Assembler<T>& kernel) {
  return block_row.is_stored() ? block_row.values.columns(0, block_row.values.cols())
                               : evaluate_block_row(block_row, bases, kernel);
}

}  // namespace sixlr::detail
