#include "bem/functions.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"

namespace sixlr {
namespace detail::bem {
namespace {

/// A right-hand side is smooth, and takes few values beside a matrix.
constexpr int kProjectionOrder = 6;

OperatorSide projection_side(const Functions& functions) {
  return {functions, functions.basis == Basis::centroids, kProjectionOrder};
}

/// Two faces agree if they run along their common edge in opposite ways. Where more meet, as at a
/// junction, nothing is asked.
void examine_edges(MatrixView<const Index> faces, Index vertices, Functions& functions) {
  std::vector<std::array<Index, 4>> edges;  // Its lower vertex, the other, the face, and its start.
  for (Index face = 0; face < faces.rows; ++face) {
    for (int c = 0; c < 3; ++c) {
      const auto [low, high] = std::minmax(faces(face, c), faces(face, (c + 1) % 3));
      edges.push_back({low, high, face, faces(face, c)});
    }
  }
  std::sort(edges.begin(), edges.end());
  std::vector<char> is_inner(vertices, 1);
  std::vector<Index> conflicts(faces.rows);
  Both<Index> worst{-1, -1};
  for (auto first = edges.begin(), end = first; first != edges.end(); first = end) {
    const auto [low, high, face, start] = *first;
    while (end != edges.end() && (*end)[0] == low && (*end)[1] == high) ++end;
    if (end - first == 1) is_inner[low] = is_inner[high] = 0;
    if (end - first != 2 || first[1][3] != start) continue;
    for (const Both<Index> pair :
         {Both<Index>{face, first[1][2]}, Both<Index>{first[1][2], face}}) {
      if (++conflicts[pair[0]] > (worst[0] < 0 ? 0 : conflicts[worst[0]]) || pair[0] == worst[0])
        worst = pair;
    }
  }
  functions.has_inner_vertex = std::count(is_inner.begin(), is_inner.end(), 1) > 0;
  if (worst[0] < 0) return;
  functions.winding_fault = text("face ", worst[0], " is wound against its neighbour, face ",
                                 worst[1], ", so their normals point to opposite sides; ",
                                 faces.rows - std::count(conflicts.begin(), conflicts.end(), 0),
                                 " faces have such an edge. List the vertices of every face "
                                 "counterclockwise, as seen from outside");
}

/// An edge of n faces has n - 1 functions, each of which flows from one face into the next.
Sparse<double> rwg_corners(const std::vector<Triangle>& faces) {
  std::vector<std::array<Index, 3>> edges;  // Its lower vertex, the other, and the corner opposite.
  for (Index k = 0; k < 3 * size_of(faces); ++k) {
    const auto& vertices = faces[k / 3].vertices;
    const auto [low, high] = std::minmax(vertices[(k + 1) % 3], vertices[(k + 2) % 3]);
    edges.push_back({low, high, k});
  }
  std::sort(edges.begin(), edges.end());
  std::vector<Sparse<double>::Entry> entries;
  for (std::size_t k = 1; k < edges.size(); ++k) {
    if (edges[k][0] != edges[k - 1][0] || edges[k][1] != edges[k - 1][1]) continue;
    const Index function = size_of(entries) / 2;
    entries.insert(entries.end(), {{edges[k - 1][2], function, 1}, {edges[k][2], function, -1}});
  }
  require(
      !entries.empty(),
      "no two faces share an edge, so no current can flow; merge the vertices that faces share");
  const Index count = size_of(entries) / 2;
  return {3 * size_of(faces), count, std::move(entries)};
}

template <class T>
void project_on(const Functions& functions, MatrixView<const T> values, MatrixView<T> out) {
  const DefaultEnvironment environment;
  const Index each = functions.basis == Basis::rwg ? 3 : 1;
  require_shape(values, each * functions.nodes[0].size(), values.cols, "values");
  require_shape(out, functions.size(), values.cols, "out");
  for_each_entry(out.rows, out.cols, [&](Index i, Index j) { out(i, j) = 0; });
  projection_side(functions).for_each_weight([&](const OperatorSide::Weight& weight) {
    for_each_entry(each, out.cols, [&](Index axis, Index j) {
      out(weight.function, j) +=
          (each == 1 ? weight.value : weight.current[axis]) * values(each * weight.node + axis, j);
    });
  });
}

}  // namespace

Sparse<double> scalar_corners(const std::vector<Triangle>& faces, Index count, bool by_vertex) {
  std::vector<Sparse<double>::Entry> entries(3 * (by_vertex ? size_of(faces) : count));
  for (Index k = 0; k < size_of(entries); ++k)
    entries[k] = {k, by_vertex ? faces[k / 3].vertices[k % 3] : k / 3, 1};
  const Index rows = size_of(entries);
  return {rows, count, std::move(entries)};
}

Triangle OperatorSide::element(Index k) const {
  if (functions.faces.empty()) return {point_of(functions.places, k)};
  const Triangle& face = functions.faces[k];
  return is_collocated ? Triangle{face.centre, face.normal} : face;
}

Both<PointSet> OperatorSide::nodes() const {
  const TriangleRule& rule = this->rule();
  const Index count = functions.elements() * size_of(rule.nodes);
  Both<PointSet> result{PointSet(count, 3), PointSet(count, 3)};
  for (Index k = 0, q = 0; k < functions.elements(); ++k) {
    const Triangle own = element(k);
    for (const PerCorner& node : rule.nodes) {
      const Vector3 place = is_collocated ? own.centre : own.at(node);
      for (int axis = 0; axis < 3; ++axis) {
        result[0](q, axis) = place[axis];
        result[1](q, axis) = own.normal[axis];
      }
      ++q;
    }
  }
  return result;
}

void OperatorSide::for_each_weight(const std::function<void(const Weight&)>& visit) const {
  const TriangleRule& rule = this->rule();
  const Index count = size_of(rule.nodes);
  const bool is_rwg = functions.basis == Basis::rwg;
  const bool is_linear = functions.basis == Basis::linear;
  for (Index k = 0; k < functions.elements(); ++k) {
    const Triangle own = element(k);
    for_each_entry(count, joins_faces() ? 3 : 1, [&](Index q, Index c) {
      functions.corners.for_row(3 * k + c, [&](Index function, double factor) {
        const auto e = static_cast<int>(c);
        const double weight = is_collocated ? 1 : factor * own.area * rule.weights[q];
        const double shape = is_rwg ? own.divergence(e) : is_linear ? rule.nodes[q][c] : 1;
        visit({function, k * count + q, own.normal, weight * shape,
               is_rwg ? weight * own.current(e, own.at(rule.nodes[q])) : Vector3{}});
      });
    });
  }
}

}  // namespace detail::bem

bem::Space::Space(Points vertices, MatrixView<const Index> faces, Basis basis) {
  using namespace detail;
  using namespace detail::bem;
  const DefaultEnvironment environment;
  require_shape(vertices, vertices.rows, 3, "vertices");
  require_shape(faces, faces.rows, 3, "faces");
  require(faces.rows > 0, "the mesh has no faces");
  const auto functions = std::make_shared<Functions>();
  functions->basis = basis;
  functions->places = PointSet(vertices, "vertices");
  for (Index face = 0; face < faces.rows; ++face)
    functions->faces.push_back(Triangle::of(functions->places, faces, face));
  examine_edges(faces, vertices.rows, *functions);
  if (basis == Basis::linear) {
    std::vector<double>& radii = functions->radii;
    radii.resize(vertices.rows);
    for (const Triangle& face : functions->faces) {
      for (const Index vertex : face.vertices) radii[vertex] = std::max(radii[vertex], face.radius);
    }
    const Index unused = std::find(radii.begin(), radii.end(), 0.0) - radii.begin();
    require(unused == vertices.rows, "vertex ", unused,
            " is in no face, and so has no hat function. Remove the unused vertices, and number "
            "the faces anew");
  }
  functions->corners =
      basis == Basis::rwg
          ? rwg_corners(functions->faces)
          : scalar_corners(functions->faces, basis == Basis::linear ? vertices.rows : faces.rows,
                           basis == Basis::linear);
  functions->nodes = projection_side(*functions).nodes();
  impl_ = functions;
}

Index bem::Space::size() const { return impl_->size(); }
Points bem::Space::points() const { return impl_->nodes[0].view(); }
Points bem::Space::normals() const { return impl_->nodes[1].view(); }

void bem::Space::project(MatrixView<const double> values, MatrixView<double> out) const {
  detail::bem::project_on(*impl_, values, out);
}

void bem::Space::project(MatrixView<const Complex> values, MatrixView<Complex> out) const {
  detail::bem::project_on(*impl_, values, out);
}

}  // namespace sixlr
