#pragma once

#include "assembly/assembler.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr::detail {

enum class BlockKind : unsigned char { all, compressed };

/// An entry that is to be read: where its value goes, and its positions in the two trees.
template <class T>
struct WantedEntry {
  T* value;
  Both<Index> positions;
};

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
  [[nodiscard]] virtual Index bytes() const = 0;
  /// The entries that a product goes through, or as many as would take as long.
  [[nodiscard]] virtual double entries(BlockKind kind) const = 0;

  // The rest concerns only blocks within this process.

  virtual void append_blocks(std::vector<BlockInfo>& /*blocks*/) const {}
  /// Reads the entries that lie in its blocks, and removes them from the list.
  virtual void read(std::vector<WantedEntry<T>>& /*wanted*/, const Assembler<T>& /*kernel*/,
                    Run& /*run*/) const {}
  /// Whether its clusters are the cells of an octree that fills a volume.
  [[nodiscard]] virtual bool has_cubic_cells() const { return false; }
};

template <class T>
using FarFields = std::vector<const FarField<T>*>;

}  // namespace sixlr::detail
