// For a host that keeps its own block tree and storage, and compresses one block at a time.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "sixlr/kernels.hpp"

namespace sixlr {
namespace detail {
template <class T>
struct HostMatrix;
template <class T>
class BlockWork;

/// Hands work space back to the calling thread, for its next block.
struct Recycle {
  template <class T>
  void operator()(BlockWork<T>* work) const noexcept;
};
}  // namespace detail

/// Some of a matrix's rows or columns, counted from zero. A list is read only during the call that
/// it is passed to.
class Selection {
 public:
  /// `size` consecutive ones, from `first` on.
  static Selection range(Index first, Index size) { return {first, size, nullptr, nullptr}; }

  Selection(const std::int32_t* list, Index size) : Selection(kListed, size, list, nullptr) {}
  Selection(const std::int64_t* list, Index size) : Selection(kListed, size, nullptr, list) {}
  template <class Integer>
  Selection(const std::vector<Integer>& list)
      : Selection(list.data(), static_cast<Index>(list.size())) {}

 private:
  friend struct detail::Access;
  static constexpr Index kListed = std::numeric_limits<Index>::min();

  Selection(Index first, Index size, const std::int32_t* narrow, const std::int64_t* wide)
      : first_(first), size_(size), narrow_(narrow), wide_(wide) {}

  Index first_;
  Index size_;
  const std::int32_t* narrow_;
  const std::int64_t* wide_;
};

/// One block, until the host has written it to its own storage. It holds the work space of its
/// search, so keep it no longer than that.
template <class T>
class CompressedBlock {
 public:
  [[nodiscard]] Index rows() const;
  [[nodiscard]] Index cols() const;
  /// Whether no factors within the highest rank meet the tolerance. Store its `entries` then.
  [[nodiscard]] bool is_dense() const;
  /// 0 if it is dense.
  [[nodiscard]] Index rank() const;
  /// The factors' relative Frobenius error, estimated from true entries; 0 if it is dense.
  [[nodiscard]] double error() const;
  /// The kernel values that the compression took, as in Report.
  [[nodiscard]] Index evaluations() const;

  /// Writes u (rows by rank) and v (rank by cols), whose product is the block. Throws
  /// std::invalid_argument if it is dense.
  void factors(MatrixView<T> u, MatrixView<T> v) const;
  /// Writes the block's true entries. Up to 16,384 rows and columns together, none that the
  /// compression evaluated is asked for again.
  void entries(MatrixView<T> out) const;

 private:
  friend struct detail::Access;
  using Work = std::unique_ptr<detail::BlockWork<T>, detail::Recycle>;
  explicit CompressedBlock(Work work) : work_(std::move(work)) {}
  Work work_;
};

struct BlockOptions {
  /// A Frobenius error that suffices too, whatever a block's norm.
  double atol = 0;
  /// Seeds all sampling. The same block then gives the same bits, on any thread and in any order.
  std::uint64_t seed = 0;
};

/// The whole matrix K(x, y), described once, whose blocks are then compressed by their indices. The
/// points are copied, and Entries gets the whole matrix's row and column numbers.
template <class T>
class BlockCompressor {
 public:
  BlockCompressor(const Kernel<T>& kernel, const Side& x, const Side& y, double tol = 1e-6,
                  const BlockOptions& options = {});

  /// Compresses one block to the relative Frobenius error `tol`, checked as by low_rank. It works
  /// on the calling thread, and several threads may call at once. The highest rank is by default
  /// that at which factors take as much memory as entries.
  [[nodiscard]] CompressedBlock<T> compress(Selection rows, Selection cols,
                                            std::optional<Index> max_rank = std::nullopt) const;

 private:
  std::shared_ptr<const detail::HostMatrix<T>> matrix_;
};

}  // namespace sixlr
