#pragma once

#include <cstdint>

#include "dofs/dofs.hpp"

namespace sixlr::detail {

/// Some rows and some columns of a block.
using Rectangle = Both<std::vector<Index>>;

/// Which entries of a block are known, with a bit for each.
class KnownMask {
 public:
  KnownMask(Index rows, Index cols);

  void mark(const Rectangle& known);

  /// Few rectangles with distinct columns that hold all other entries. They may take in known ones
  /// too, up to a small share of the others.
  [[nodiscard]] std::vector<Rectangle> cover_unknown() const;

 private:
  using Word = std::uint64_t;
  [[nodiscard]] const Word* column(Index j) const { return unknown_.data() + j * words_; }

  Both<Index> shape_;
  Index words_;
  std::vector<Word> unknown_;
};

}  // namespace sixlr::detail
