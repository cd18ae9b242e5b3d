#include "bem/functions.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "bem/rules.hpp"
#include "dofs/sparse_quadrature.hpp"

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

template <class T>
void project_on(const Functions& functions, MatrixView<const T> values, MatrixView<T> out) {
  const DefaultEnvironment environment;
  require_shape(values, functions.nodes[0].size(), values.cols, "values");
  require_shape(out, functions.size(), values.cols, "out");
  const Sparse<double> weights = projection_side(functions).weights();
  for_each_entry(out.rows, out.cols, [&](Index i, Index j) {
    T sum = 0;
    weights.for_row(i, [&](Index q, double weight) { sum += weight * values(q, j); });
    out(i, j) = sum;
  });
}

}  // namespace

Triangle OperatorSide::element(Index k) const {
  if (functions.faces.empty()) return {point_of(functions.places, k)};
  const Triangle& face = functions.faces[k];
  return is_collocated ? Triangle{face.centre, face.normal} : face;
}

Both<PointSet> OperatorSide::nodes() const {
  const TriangleRule& rule = rule_of(is_collocated ? 1 : order);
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

Sparse<double> OperatorSide::weights() const {
  if (is_collocated) return Sparse<double>::identity_rows(0, functions.size(), functions.size());
  const TriangleRule& rule = rule_of(order);
  const Index count = size_of(rule.nodes);
  std::vector<Sparse<double>::Entry> entries;
  for (Index q = 0; q < functions.elements() * count; ++q) {
    const double weight = functions.faces[q / count].area * rule.weights[q % count];
    for (int c = 0; c < functions.per_element(); ++c) {
      entries.push_back(
          {functions.function_at(q / count, c), q,
           functions.basis == Basis::linear ? weight * rule.nodes[q % count][c] : weight});
    }
  }
  return {functions.size(), functions.elements() * count, std::move(entries)};
}

template <class T>
Quadrature OperatorSide::quadrature(T value, T derivative) const {
  if constexpr (kIsComplex<T>) {
    if (value.imag() == 0 && derivative.imag() == 0)
      return quadrature(value.real(), derivative.real());
  }
  const Both<PointSet> places = nodes();
  Both<std::vector<typename Sparse<T>::Entry>> entries;
  weights().for_each([&](Index i, Index q, double weight) {
    if (value != T{}) entries[0].push_back({i, q, weight * value});
    for (int k = 0; k < 3 && derivative != T{}; ++k)
      entries[1].push_back({i, 3 * q + k, weight * places[1](q, k) * derivative});
  });
  const Sparse<T> values(functions.size(), places[0].size(), std::move(entries[0]));
  const Sparse<T> gradients(functions.size(), 3 * places[0].size(), std::move(entries[1]));
  return Access::wrap<Quadrature>(std::make_shared<const Dofs>(
      sparse_dofs(places[0], &values, derivative != T{} ? &gradients : nullptr)));
}

template Quadrature OperatorSide::quadrature(double, double) const;
template Quadrature OperatorSide::quadrature(Complex, Complex) const;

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
  } else {
    functions->places = std::move(OperatorSide{*functions, true}.nodes()[0]);
  }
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
