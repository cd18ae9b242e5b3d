#pragma once

#include <string>

#include "base/sparse.hpp"
#include "bem/triangle.hpp"
#include "sixlr/bem.hpp"

namespace sixlr::detail::bem {

using sixlr::bem::Basis;

/// The rows or the columns of a layer operator: what a Space holds, or the points of a field.
struct Functions {
  Basis basis = Basis::centroids;
  std::vector<Triangle> faces;  ///< None for a field.
  PointSet places;              ///< Each function's vertex or centroid, or each point.
  /// With hat functions: the largest radius of the faces at each vertex.
  std::vector<double> radii;
  /// Why the normals do not agree, or nothing.
  std::string winding_fault;
  bool has_inner_vertex = false;
  /// The nodes and the normals of Space::project.
  Both<PointSet> nodes;

  [[nodiscard]] Index size() const { return places.size(); }
  [[nodiscard]] Index elements() const { return faces.empty() ? size() : size_of(faces); }
  /// The functions on each element.
  [[nodiscard]] int per_element() const { return basis == Basis::linear ? 3 : 1; }
  /// The function that a corner's hat is a part of.
  [[nodiscard]] Index function_at(Index element, int corner) const {
    return basis == Basis::linear ? faces[element].vertices[corner] : element;
  }
};

/// Functions as one side of an operator takes them.
struct OperatorSide {
  const Functions& functions;
  bool is_collocated;  ///< Its elements are points.
  int order = 1;       ///< Of the far field's rule.

  [[nodiscard]] Triangle element(Index k) const;
  /// The rule's nodes on every element, and their normals.
  [[nodiscard]] Both<PointSet> nodes() const;
  /// Each function's weights on those.
  [[nodiscard]] Sparse<double> weights() const;
  /// For that rule on value * G + derivative * dG / dn.
  template <class T>
  [[nodiscard]] Quadrature quadrature(T value, T derivative) const;
};

}  // namespace sixlr::detail::bem
