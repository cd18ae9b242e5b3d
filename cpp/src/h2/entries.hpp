// Any few rows and columns of a compressed matrix.
#pragma once

#include "h2/h2_matrix.hpp"

namespace sixlr::detail {

enum class Source : unsigned char {
  compressed,  ///< The entries that products use.
  cheapest,    ///< The kernel's if that is quick, or little is stored; otherwise those.
  kernel,      ///< The kernel's, if it is at hand. A host's near field still replaces them.
};

/// Whether the entries among any dofs can be had without asking for the host's near field again:
/// only a formula may be evaluated on those blocks too.
template <class T>
bool has_entries_anywhere(const H2Matrix<T>& matrix) {
  const KernelTraits& traits = matrix.kernel->traits();
  return !matrix.near_is_hosts || (traits.is_analytic && !traits.is_tabulated);
}

/// Any thread may use it, if `is_concurrent`. The matrix must outlive it.
template <class T>
class H2Entries : NonCopyable {
 public:
  H2Entries(const H2Matrix<T>& matrix, Source source);

  /// Whether all entries come straight from the kernel.
  [[nodiscard]] static bool evaluates_all(const H2Matrix<T>& matrix, Source source);
  [[nodiscard]] bool is_concurrent() const { return is_concurrent_; }

  /// The block on these positions, in any order. From the compressed matrix, each row and each
  /// column costs O(rank^2) for each level up to its highest block.
  [[nodiscard]] Matrix<T> read(const Positions& positions) const;

 private:
  const H2Matrix<T>& matrix_;
  Assembler<T> kernel_;
  std::vector<EntryReader<T>> readers_;  // None if the kernel gives all.
  bool fills_first_ = false;             // The readers overwrite the kernel's entries.
  bool is_concurrent_;
};

}  // namespace sixlr::detail
