#pragma once

#include <map>

#include "factor/system.hpp"

namespace sixlr::detail {

/// A matrix's blocks on subdomains, each a leaf and the dofs around it. Entries that the matrix
/// holds are not evaluated again, since they may be expensive, or the host's.
template <class T>
class NearField {
 public:
  explicit NearField(const System<T>& system);

  [[nodiscard]] Index evaluations() const { return kernel_.evaluations(); }
  /// The leaf's positions, and those of the `overlap` dofs that are nearest to any of them.
  [[nodiscard]] std::vector<Index> around(Index leaf, Index overlap) const;
  /// With the diagonal and the correction, for rising positions.
  [[nodiscard]] Matrix<T> block_on(const std::vector<Index>& positions) const;

 private:
  /// One leaf's part of a subdomain.
  struct Share {
    Index leaf;
    Index first;                 ///< In the subdomain.
    std::vector<Index> members;  ///< In the leaf.

    [[nodiscard]] Index end(const Tree& tree) const { return tree[leaf].first + tree[leaf].size; }
  };

  void write_rows(const Share& rows, const std::vector<Share>& shares,
                  const std::vector<Index>& positions, MatrixRef<T> out) const;

  const System<T>& system_;
  const Tree& tree_;
  Assembler<T> kernel_;
  Sparse<T> added_;
  std::vector<std::map<Index, NearBlock<T>>> blocks_;  // For each leaf, by the other.
};

}  // namespace sixlr::detail
