// Layer operators on flat triangles, with their singular integrals. See docs/bem.md.
#pragma once

#include <memory>

#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail::bem {
struct Functions;
}  // namespace detail::bem

namespace bem {

enum class Basis : unsigned char {
  constant,  ///< One function for each face.
  linear,    ///< A hat function for each vertex.
  /// For collocation: it tests by the value at each face's centroid. As a trial space it is
  /// `constant`.
  centroids,
  /// For Maxwell: Rao, Wilton and Glisson's current across each edge that two faces share. Edges
  /// are in the order of their vertices' numbers, and each current leaves the earlier face.
  rwg,
};

/// Functions on a mesh, which is copied. Normals follow the right-hand rule around each face.
class Space {
 public:
  /// Throws std::invalid_argument, naming the face, if one has no area or a missing vertex.
  Space(Points vertices, MatrixView<const Index> faces, Basis basis = Basis::constant);

  [[nodiscard]] Index size() const;
  /// Where `project` needs a function's values, and the normals there. They are valid while the
  /// object lives.
  [[nodiscard]] Points points() const;
  [[nodiscard]] Points normals() const;
  /// Tests each column of values against every function of the space, with a row of `out` for each.
  /// For `rwg` the values are vectors, with three rows for each point.
  void project(MatrixView<const double> values, MatrixView<double> out) const;
  void project(MatrixView<const Complex> values, MatrixView<Complex> out) const;

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::bem::Functions> impl_;
};

/// The factors on the parts of an operator. Integrals are principal values or finite parts. Stokes
/// and Kelvin take tractions for the derivatives. For Maxwell, the first two are the electric and
/// the magnetic field operator.
template <class T>
struct Layers {
  T single_layer = 0;   ///< G
  T double_layer = 0;   ///< dG / dn_y
  T adjoint = 0;        ///< dG / dn_x
  T hypersingular = 0;  ///< d^2 G / dn_x dn_y
  T identity = 0;       ///< The mass matrix.
};

struct OperatorOptions : RunOptions {
  /// As in HierarchicalOptions. If unset, the entries are held.
  std::optional<bool> store;
};

/// That combination as one matrix, with a row for each test function. The kernel is Laplace3D,
/// Helmholtz3D, Stokes, Kelvin, Maxwell, or a sum of their multiples. Stokes and Kelvin have three
/// unknowns for each function, and Maxwell has three at a point. The compression and the
/// integration each keep to `tol`, relative to the Frobenius norm. Throws as `hierarchical` does.
template <class T>
Hierarchical<T> layer_operator(const Kernel<T>& kernel, const Space& trial, const Space& test,
                               const Layers<typename Kernel<T>::Scalar>& layers, double tol = 1e-6,
                               const OperatorOptions& options = {});

/// The same with a row for the field at each point, however near the surface that is.
template <class T>
Hierarchical<T> layer_operator(const Kernel<T>& kernel, const Space& trial, Points points,
                               const Layers<typename Kernel<T>::Scalar>& layers, double tol = 1e-6,
                               const OperatorOptions& options = {});

}  // namespace bem
}  // namespace sixlr
