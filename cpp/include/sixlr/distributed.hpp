// Matrices that are spread over ranks. Programs include <sixlr/mpi.hpp>, which builds them; this
// part needs no MPI, so that one compiled library serves every MPI there is.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {

template <class T>
class DistributedMap;

/// A second base of the exceptions that only repeat another rank's.
struct FromAnotherRank {};

/// All that is asked of MPI. Only the thread that called the library uses it.
class Network {
 public:
  struct Message {
    int rank = 0;
    char* data = nullptr;
    Index bytes = 0;  ///< From 1 to 2^30.
  };

  Network() = default;
  Network(const Network&) = delete;
  Network& operator=(const Network&) = delete;
  virtual ~Network() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Replaces each value by its sum over the ranks, or by the largest.
  virtual void reduce(double* values, int count, bool largest) const = 0;
  /// Returns once all are done. Those between two ranks arrive in order.
  virtual void transfer(const std::vector<Message>& sends,
                        const std::vector<Message>& receives) const = 0;
};

}  // namespace detail

namespace mpi {

/// An immutable matrix of which each rank holds a part. Rows and columns are numbered through the
/// ranks in turn, and a rank's vectors hold only its own. Copies are cheap and share their data.
///
/// A collective call must be made on all ranks, by one thread at a time. If it throws on one rank,
/// it throws on all.
template <class T>
class Operator {
 public:
  using Scalar = T;

  [[nodiscard]] Index rows() const;
  [[nodiscard]] Index cols() const;
  [[nodiscard]] Index local_rows() const;
  [[nodiscard]] Index local_cols() const;
  /// The memory that this rank holds, in bytes.
  [[nodiscard]] Index nbytes() const;
  /// For the whole matrix, and the same on every rank.
  [[nodiscard]] const Report& report() const;

  /// Collective: out = op(A) in, for one or many columns. The two may overlap.
  void apply(MatrixView<const T> in, MatrixView<T> out, Op op = Op::none) const;
  /// Collective.
  std::vector<T> operator*(const std::vector<T>& vector) const;

 protected:
  explicit Operator(std::shared_ptr<const detail::DistributedMap<T>> impl)
      : impl_(std::move(impl)) {}

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::DistributedMap<T>> impl_;
};

template <class T>
class Hierarchical : public Operator<T> {
 public:
  /// Collective: the same compressed kernel, shared, with this diagonal for the rank's rows.
  [[nodiscard]] Hierarchical with_diagonal(std::vector<T> diagonal) const;

  /// Collective: the diagonal in this rank's rows. Row i must lie with column i, on every rank.
  [[nodiscard]] std::vector<T> diagonal() const;

  /// Collective: the sparse inverse factor, across all ranks. With `tol` below 1e-3, block Jacobi:
  /// each rank factorizes the block of the region that it owns, to `tol` or to the matrix's own if
  /// that is looser. docs/mpi.md has the exceptions. Throws SingularError.
  [[nodiscard]] Operator<T> preconditioner(double tol = 1e-3, const Progress& progress = {}) const;

 private:
  friend struct detail::Access;
  explicit Hierarchical(std::shared_ptr<const detail::DistributedMap<T>> impl)
      : Operator<T>(std::move(impl)) {}
};

}  // namespace mpi

namespace detail {

template <class T>
mpi::Hierarchical<T> distributed_hierarchical(std::shared_ptr<const Network> network,
                                              const Kernel<T>& kernel, const Side& x, const Side& y,
                                              double tol, const HierarchicalOptions<T>& options);

}  // namespace detail
}  // namespace sixlr
