#pragma once

#include "assembly/assembler.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr::detail {

enum class BlockKind : unsigned char { all, compressed };

/// Some rows and some columns, by their positions in the two trees.
using Positions = Both<std::vector<Index>>;

/// Those of some rising positions that lie in a cluster.
struct Span {
  Index first;
  Index size;

  Span(const std::vector<Index>& positions, Index start, Index count) {
    const auto from = std::lower_bound(positions.begin(), positions.end(), start);
    first = from - positions.begin();
    size = std::lower_bound(from, positions.end(), start + count) - from;
  }

  /// The positions themselves, counted from `origin`.
  [[nodiscard]] std::vector<Index> of(const std::vector<Index>& positions, Index origin = 0) const {
    std::vector<Index> some(size);
    for (Index k = 0; k < size; ++k) some[k] = positions[first + k] - origin;
    return some;
  }
};

/// For the block on some rising positions, which starts as zeros: writes the entries that lie in a
/// set of blocks.
template <class T>
using EntryReader = std::function<void(const Positions&, MatrixRef<T>)>;

/// A set of a matrix's blocks. H2Blocks couples nested skeletons, SharedFarField the skeletons that
/// a level shares, and RemoteFarField those of other processes. A matrix is the sum of its sets.
template <class T>
class FarField {
 public:
  FarField() = default;
  FarField(const FarField&) = delete;
  FarField(FarField&&) noexcept = default;
  FarField& operator=(const FarField&) = delete;
  FarField& operator=(FarField&&) noexcept = default;
  virtual ~FarField() = default;

  /// Multiplies the slots of one side's cluster basis, and adds the result to the other side's.
  virtual void couple(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                      const Assembler<T>& kernel, Run& run, BlockKind kind) const = 0;
  /// The same, but only these positions of the result, which rise, need to be right.
  virtual void couple_some(ConstMatrixRef<T> inputs, MatrixRef<T> outputs, bool transpose,
                           const std::vector<Index>& /*positions*/, const Assembler<T>& kernel,
                           Run& run) const {
    couple(inputs, outputs, transpose, kernel, run, BlockKind::all);
  }
  [[nodiscard]] virtual Index bytes() const = 0;
  /// The entries that a product goes through, or as many as would take as long.
  [[nodiscard]] virtual double entries(BlockKind kind) const = 0;

  // The rest concerns only blocks within this process.

  virtual void append_blocks(std::vector<BlockInfo>& /*blocks*/) const {}
  /// About the squared norm of each row, or column, in any unit. Empty if only a product can tell.
  [[nodiscard]] virtual Floats strengths(int /*side*/) const { return {}; }
  /// The kernel must outlive the result.
  [[nodiscard]] virtual EntryReader<T> reader(const Assembler<T>& /*kernel*/) const { return {}; }
  /// Whether products evaluate the kernel.
  [[nodiscard]] virtual bool needs_kernel() const { return false; }
};

template <class T>
using FarFields = std::vector<const FarField<T>*>;

}  // namespace sixlr::detail
