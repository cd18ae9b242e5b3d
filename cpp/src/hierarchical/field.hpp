#pragma once

#include "hierarchical/strips.hpp"

namespace sixlr::detail {

enum class Blocks : unsigned char { all, compressed };

/// The strips of a matrix, shared out among the owners of their rows. An owner writes only its own
/// rows. What it has for other clusters goes into a halo of its own, which they add up in a fixed
/// order: so products need no locks, and give the same bits on any number of threads.
template <class T>
class Field {
 public:
  Field(std::vector<Strip<T>> strips, BasesPair<T> bases);

  [[nodiscard]] const BasesPair<T>& bases() const { return bases_; }
  [[nodiscard]] const std::vector<Strip<T>>& strips() const { return strips_; }
  [[nodiscard]] Index bytes() const;
  /// Of all its blocks, mirror images included.
  [[nodiscard]] double entries() const;
  [[nodiscard]] std::vector<Strip<T>> release() && { return std::move(strips_); }

  /// out = A in, or A^T in, in the caller's order.
  void apply(Block<T> in, Block<T> out, bool transpose, const Assembler<T>& kernel, Run& run,
             Blocks blocks = Blocks::all) const;

  /// Its middle step: from the slots of one side's bases, adds to those of the other's.
  void couple(Block<T> inputs, Block<T> outputs, bool transpose, const Assembler<T>& kernel,
              Run& run, Blocks blocks = Blocks::all) const;

 private:
  struct Owner {
    std::vector<Index> strips;
    std::vector<Index> halo_slots;  // For each source of each strip, in order.
    Index first_halo = 0;
    Index halo_size = 0;
  };

  void apply_owner(const Owner& owner, Block<T> in, Block<T> out, Block<T> halo, bool transpose,
                   const Assembler<T>& kernel, Blocks blocks) const;

  std::vector<Strip<T>> strips_;
  BasesPair<T> bases_;
  std::vector<Owner> owners_;
  std::vector<std::vector<Index>> incoming_;  // Per column node: its places in the halos.
  Index halo_size_ = 0;
  bool has_mirrored_ = false;
  bool holds_all_ = true;
};

}  // namespace sixlr::detail
