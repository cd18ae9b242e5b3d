#pragma once

#include <memory>
#include <optional>
#include <utility>

#include "sixlr/views.hpp"

namespace sixlr {
namespace detail {
class Dofs;
struct Access;
}  // namespace detail

/// Rows or columns that are integrals: number i stands for the sum of w_q K(x_q, .) over q in
/// [offsets[i], offsets[i + 1]), or with normals for the sum of w_q n_q . grad K(x_q, .), the
/// gradient taken in this side's own variable. The arrays are copied. Points that several unknowns
/// list are evaluated once in a block.
class Quadrature {
 public:
  /// The functions on a mesh: one per triangle, or a hat function per vertex.
  enum class Basis : unsigned char { constant, linear };

  /// `weights` is one column with a row per point; `offsets` rises from 0 to the point count.
  Quadrature(Points points, MatrixView<const double> weights, Indices offsets,
             std::optional<Points> normals = std::nullopt);

  /// Shared points with sparse weights. Number i stands for the sum of values(i, q) K(x_q, .) and
  /// of gradients(i, q d + a) times the derivative along axis a, in d dimensions. Either matrix may
  /// be left out. With c columns per point, values(i, q c + a) weighs component a of the kernel,
  /// and gradients(i, (q c + a) d + b) its derivative along axis b. Weights are never conjugated.
  static Quadrature from_matrix(Points points, SparseView<double> values,
                                SparseView<double> gradients = {});
  /// These need a complex kernel; see kernels::as_complex.
  static Quadrature from_matrix(Points points, SparseView<Complex> values,
                                SparseView<Complex> gradients = {});

  /// By a rule that is exact for polynomials of degree `order`. With `derivative`, normals follow
  /// the right-hand rule around each face.
  static Quadrature from_triangles(Points vertices, MatrixView<const Index> faces, int order,
                                   bool derivative = false, Basis basis = Basis::constant);

  /// The number of unknowns. Unless it has weights per component, each stands for as many rows or
  /// columns as the kernel has components.
  [[nodiscard]] Index size() const;

  // The constructor's arguments for the same sums, valid while the object lives. It cannot give
  // complex weights, weights per component, or values and gradients together; for those, `weights`
  // and `normals` throw std::invalid_argument.
  [[nodiscard]] Points points() const;
  [[nodiscard]] MatrixView<const double> weights() const;
  [[nodiscard]] Indices offsets() const;
  [[nodiscard]] std::optional<Points> normals() const;

 private:
  friend struct detail::Access;
  explicit Quadrature(std::shared_ptr<const detail::Dofs> impl) : impl_(std::move(impl)) {}
  std::shared_ptr<const detail::Dofs> impl_;
};

/// The rows or the columns of a kernel matrix. Points and Quadrature both convert to it.
class Side {
 public:
  Side(Points points) : points_(points) {}
  Side(MatrixView<double> points) : points_(points) {}
  Side(const Quadrature& quadrature) : quadrature_(quadrature) {}

 private:
  friend struct detail::Access;
  Points points_;
  std::optional<Quadrature> quadrature_;
};

}  // namespace sixlr
