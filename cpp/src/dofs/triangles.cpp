// Quadratures on flat triangles.
#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "dofs/sparse_quadrature.hpp"
#include "geometry/rules.hpp"
#include "geometry/vector3.hpp"
#include "sixlr/quadrature.hpp"

namespace sixlr {
namespace detail {
namespace {

using Basis = Quadrature::Basis;

struct Mesh {
  PointSet vertices;
  MatrixView<const Index> faces;

  [[nodiscard]] Vector3 corner(Index face, int c) const {
    return corner_of(vertices, faces, face, c);
  }
};

Dofs piecewise_constants(const Mesh& mesh, const TriangleRule& rule, bool derivative) {
  const Index count = mesh.faces.rows * size_of(rule.weights);
  Dofs dofs(PointSet(count, 3));
  if (derivative) dofs.direct(Direction::normal, PointSet(count, 3));
  dofs.offsets.push_back(0);
  Index q = 0;
  for (Index face = 0; face < mesh.faces.rows; ++face) {
    const Vector3 a = mesh.corner(face, 0);
    const Vector3 ab = mesh.corner(face, 1) - a;
    const Vector3 ac = mesh.corner(face, 2) - a;
    const Vector3 normal = cross(ab, ac);
    const double twice_area = length(normal);
    for (std::size_t node = 0; node < rule.nodes.size(); ++node, ++q) {
      for (int k = 0; k < 3; ++k) {
        dofs.points(q, k) = a[k] + (rule.nodes[node][1] * ab[k] + rule.nodes[node][2] * ac[k]);
        if (derivative) dofs.directions(q, k) = twice_area > 0 ? normal[k] / twice_area : 0;
      }
      dofs.weights.push_back(rule.weights[node] * twice_area / 2);
    }
    dofs.offsets.push_back(q);
  }
  dofs.locate();
  return dofs;
}

/// At a node of the rule, the hat function of a corner is that barycentric coordinate.
Dofs hat_functions(const Mesh& mesh, const TriangleRule& rule, const Dofs& constants) {
  const int axes = constants.axes();
  const Index nodes = size_of(rule.weights);
  std::vector<Sparse<double>::Entry> entries;
  entries.reserve(3 * constants.points.size() * axes);
  for (Index q = 0; q < constants.points.size(); ++q) {
    for (int c = 0; c < 3; ++c) {
      const double weight = constants.weights[q] * rule.nodes[q % nodes][c];
      for (int k = 0; k < axes; ++k) {
        entries.push_back({mesh.faces(q / nodes, c), q * axes + k,
                           constants.has_normals() ? weight * constants.directions(q, k) : weight});
      }
    }
  }
  const Sparse<double> weights(mesh.vertices.size(), constants.points.size() * axes,
                               std::move(entries));
  return constants.has_normals() ? sparse_dofs<double>(constants.points, nullptr, &weights)
                                 : sparse_dofs<double>(constants.points, &weights, nullptr);
}

void measure_radii(const Mesh& mesh, Basis basis, Dofs& dofs) {
  dofs.radii.resize(dofs.size());
  auto reach = [&](Index dof, Index face) {
    for (int c = 0; c < 3; ++c) {
      const Vector3 way = mesh.corner(face, c) - point_of(dofs.centres, dof);
      dofs.radii[dof] = std::max(dofs.radii[dof], length(way));
    }
  };
  for (Index face = 0; face < mesh.faces.rows; ++face) {
    for (int c = 0; c < (basis == Basis::linear ? 3 : 1); ++c)
      reach(basis == Basis::linear ? mesh.faces(face, c) : face, face);
  }
}

}  // namespace
}  // namespace detail

Quadrature Quadrature::from_triangles(Points vertices, MatrixView<const Index> faces, int order,
                                      bool derivative, Basis basis) {
  using namespace detail;
  const DefaultEnvironment environment;
  constexpr int kHighestOrder = 30;
  require_shape(vertices, vertices.rows, 3, "vertices");
  require_shape(faces, faces.rows, 3, "faces");
  require(order >= 1 && order <= kHighestOrder, "order must be between 1 and ", kHighestOrder,
          ", not ", order);
  const Mesh mesh{PointSet(vertices, "vertices"), faces};
  const TriangleRule rule = triangle_rule(order);
  Dofs dofs = piecewise_constants(mesh, rule, derivative);
  if (basis == Basis::linear) dofs = hat_functions(mesh, rule, dofs);
  measure_radii(mesh, basis, dofs);
  return Quadrature(std::make_shared<Dofs>(std::move(dofs)));
}

}  // namespace sixlr
