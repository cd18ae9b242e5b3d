// What stands behind the operators of sixlr::mpi.
#pragma once

#include "distributed/border.hpp"
#include "distributed/share.hpp"
#include "hierarchical/whole.hpp"

namespace sixlr::detail {

template <class T>
class SpreadMap {
 public:
  SpreadMap(Split ranks, int thread_count) : split(std::move(ranks)), threads(thread_count) {}
  SpreadMap(const SpreadMap&) = delete;
  SpreadMap& operator=(const SpreadMap&) = delete;
  virtual ~SpreadMap() = default;

  [[nodiscard]] virtual Index bytes() const = 0;
  /// Collective: out = A in, or A^T in, on the sites that this rank owns, without the diagonal.
  virtual void apply(Block<T> in, Block<T> out, bool transpose, Run& run) const = 0;

  Split split;
  /// For the rows that the caller gave on this rank: none, or one each.
  std::vector<T> diagonal;
  int threads;
  Report report;
};

template <class T>
class SpreadMatrix final : public SpreadMap<T> {
 public:
  SpreadMatrix(Split ranks, int thread_count, std::shared_ptr<const Compressed<T>> block,
               std::shared_ptr<const Border<T>> others)
      : SpreadMap<T>(std::move(ranks), thread_count),
        own(std::move(block)),
        border(std::move(others)) {}

  [[nodiscard]] Index bytes() const override;
  void apply(Block<T> in, Block<T> out, bool transpose, Run& run) const override;

  std::shared_ptr<const Compressed<T>> own;  ///< The diagonal block of this rank's region.
  std::shared_ptr<const Border<T>> border;
};

/// Collective: checks the caller's diagonal, and returns it as SpreadMap holds it.
template <class T>
std::vector<T> checked_diagonal(std::vector<T> diagonal, const Split& split);

}  // namespace sixlr::detail
