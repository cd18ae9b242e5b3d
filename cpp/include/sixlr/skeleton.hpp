#pragma once

#include <array>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "sixlr/low_rank.hpp"

namespace sixlr {
namespace detail {
template <class T>
struct SkeletonData;
}

/// The points p with lo[k] <= axis_k . p <= hi[k]. Where lo[k] == hi[k], the box is flat.
struct Box {
  std::vector<double> lo;
  std::vector<double> hi;
  /// Orthonormal directions, one after the other. If empty, the coordinate axes.
  std::vector<double> axes = {};
};

/// The caller's own candidates. A weight is the share of the domain that its node stands for.
struct Nodes {
  Points points;
  MatrixView<const double> weights = {};  ///< One column; if empty, all are 1.
};

using Domain = std::variant<Box, Nodes>;

enum class Rule : unsigned char { chebyshev, legendre };

/// Where the kernel is sampled to choose a grid's orders.
enum class Probe : unsigned char { nearest, midpoint };

struct SkeletonOptions : RunOptions {
  /// A fixed rank in place of the tolerance. The error is then reported, not enforced.
  std::optional<Index> rank;
  /// Nodes per direction for each Box, kept as given. If empty, they are chosen.
  std::vector<Index> x_orders;
  std::vector<Index> y_orders;
  /// The interpolation error that chooses the orders, kept as given. If unset, tol^(3/4) is the
  /// first guess.
  std::optional<double> delta;
  Rule rule = Rule::chebyshev;
  Probe probe = Probe::nearest;
  /// If false, the paper's Algorithm 1 runs once as written: the error is reported, not enforced.
  bool refine = true;
};

/// Two sets of `rank` points, X^ and Y^, that interpolate a kernel over two domains. Points
/// outside the domains throw std::invalid_argument. Views are valid while the object lives.
template <class T>
class Skeleton {
 public:
  using Scalar = T;

  [[nodiscard]] Index rank() const;
  /// As for the kernel.
  [[nodiscard]] int components() const;
  [[nodiscard]] Points x() const;
  [[nodiscard]] Points y() const;
  /// The nodes from which x and y were picked.
  [[nodiscard]] std::array<Points, 2> candidates() const;
  [[nodiscard]] const Report& report() const;

  /// The block for any points in the domains, checked like any other. If this skeleton misses
  /// its tolerance on them, the block is compressed with one of its own.
  [[nodiscard]] LowRank<T> low_rank(const Side& x, const Side& y, bool store = true) const;

  /// Writes K(x, Y^) K(X^, Y^)^-1: a row per row of K, a column per point of X^.
  void row_basis(const Side& x, MatrixView<T> out) const;
  /// Writes (K(X^, Y^)^-1 K(X^, y))': a row per column of K, a column per point of Y^.
  void column_basis(const Side& y, MatrixView<T> out) const;
  /// out = K(X^, Y^)^-1 b
  void solve(MatrixView<const T> b, MatrixView<T> out) const;

 private:
  friend struct detail::Access;
  explicit Skeleton(std::shared_ptr<const detail::SkeletonData<T>> impl) : impl_(std::move(impl)) {}
  std::shared_ptr<const detail::SkeletonData<T>> impl_;
};

/// Picks a skeleton for two domains, with no mesh. Throws ToleranceError where `tol` is out of
/// reach.
template <class T>
Skeleton<T> skeletonize(const Kernel<T>& kernel, const Domain& x_domain, const Domain& y_domain,
                        double tol = 1e-6, const SkeletonOptions& options = {});

}  // namespace sixlr
