#pragma once

#include <functional>
#include <string>

#include "base/sparse.hpp"
#include "bem/rules.hpp"
#include "bem/sweep.hpp"
#include "bem/triangle.hpp"
#include "sixlr/bem.hpp"

namespace sixlr::detail::bem {

using sixlr::bem::Basis;

/// The rows or the columns of a layer operator: what a Space holds, or the points of a field.
struct Functions {
  Basis basis = Basis::centroids;
  std::vector<Triangle> faces;  ///< None for a field.
  PointSet places;              ///< The vertices, or the points of a field.
  /// With a row for each corner of each element: the functions that have a part there, and their
  /// factors. That part is the corner's hat, or the RWG function of the opposite edge.
  Sparse<double> corners;
  /// With hat functions: the largest radius of the faces at each vertex.
  std::vector<double> radii;
  /// Why the normals do not agree, or nothing.
  std::string winding_fault;
  bool has_inner_vertex = false;
  /// The nodes and the normals of Space::project.
  Both<PointSet> nodes;
  mutable Sweeps sweeps;  ///< Of the operators whose trial functions these are.

  [[nodiscard]] Index size() const { return corners.cols(); }
  [[nodiscard]] Index elements() const { return faces.empty() ? size() : size_of(faces); }
};

/// A function for each of so many elements, or for each vertex that they name.
Sparse<double> scalar_corners(const std::vector<Triangle>& faces, Index count, bool by_vertex);

/// Functions as one side of an operator takes them.
struct OperatorSide {
  const Functions& functions;
  bool is_collocated;  ///< Its elements are points.
  int order = 1;       ///< Of the far field's rule.
  int unknowns = 1;    ///< For each function.

  [[nodiscard]] bool joins_faces() const {
    return functions.basis == Basis::linear || functions.basis == Basis::rwg;
  }
  [[nodiscard]] const TriangleRule& rule() const {
    return far_rule(is_collocated ? 1 : order, joins_faces());
  }
  [[nodiscard]] Triangle element(Index k) const;
  /// The rule's nodes on every element, and their normals.
  [[nodiscard]] Both<PointSet> nodes() const;

  /// What a function has at a node.
  struct Weight {
    Index function;
    Index node;
    Vector3 normal;
    double value;     ///< For an RWG function, that of its divergence.
    Vector3 current;  ///< Of an RWG function.
  };
  void for_each_weight(const std::function<void(const Weight&)>& visit) const;
};

}  // namespace sixlr::detail::bem
