#pragma once

#include <atomic>
#include <stdexcept>

#include "assembly/tuning.hpp"
#include "base/run.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail {

class NotFinite : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

/// Fills blocks of the matrix between dofs, and counts the kernel evaluations. A value that is not
/// finite throws NotFinite, with its place.
template <class T>
class Assembler {
 public:
  explicit Assembler(const Evaluator<T>& kernel, const char* name = "the kernel")
      : kernel_(kernel), name_(name) {}

  [[nodiscard]] const KernelTraits& traits() const { return kernel_.traits(); }
  [[nodiscard]] Index evaluations() const { return evaluations_; }

  /// How many entries to ask for at a time: what fits in cache, or for a callback that is bound to
  /// one thread, enough to hide the cost of a call.
  [[nodiscard]] Index batch() const {
    return traits().concurrent ? tuning::kCacheEntries : tuning::kBatchEntries / 2;
  }

  /// Whether blocks between such dofs are always evaluated point by listed point. Otherwise a few
  /// large blocks cost less than many small ones, and `multiply` does not serve.
  [[nodiscard]] bool is_direct(const Dofs& a, const Dofs& b) const;

  /// Whether `multiply` can take such dofs along all axes.
  [[nodiscard]] bool multiplies_axes(const Dofs& a, const Dofs& b) const;
  /// The entries that then share one evaluation of the kernel; otherwise 1.
  [[nodiscard]] double siblings(const Dofs& a, const Dofs& b) const;

  /// out(i, j) = K(a_i, b_j), or with `transpose` K(b_j, a_i), on this thread.
  void fill(DofRange a, DofRange b, MatrixRef<T> out, bool transpose = false) const;

  /// K(rows, cols), on all threads that the kernel allows.
  void fill(DofRange rows, DofRange cols, MatrixView<T> out, Run& run) const;
  [[nodiscard]] Matrix<T> matrix(DofRange rows, DofRange cols, Run& run) const;

  /// As Evaluator::multiply. Its evaluations are not counted.
  void multiply(PointRange x, Planes on_x, PointRange y, Planes on_y) const {
    kernel_.multiply(x, on_x, y, on_y);
  }

 private:
  void fill_points(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out, bool transpose) const;
  void fill_sums(DofRange a, DofRange b, MatrixView<T> out, bool transpose) const;
  /// Whether general weights on a quick kernel are taken apart, which is faster than contracting.
  [[nodiscard]] bool goes_by_parts(const Dofs& a, const Dofs& b) const;
  void fill_by_parts(DofRange a, DofRange b, MatrixRef<T> out, bool transpose) const;
  void fill_directly(DofRange a, DofRange b, MatrixRef<T> out, bool transpose) const;
  [[nodiscard]] bool needs_contraction(const Dofs& a, const Dofs& b) const;
  /// As in contraction.hpp. Returns false, having evaluated nothing, if that would not pay.
  bool fill_shared(DofRange a, DofRange b, MatrixView<T> out, bool transpose, Run* run) const;

  const Evaluator<T>& kernel_;
  const char* name_;
  mutable std::atomic<Index> evaluations_{0};
};

}  // namespace sixlr::detail
