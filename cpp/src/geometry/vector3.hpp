#pragma once

#include <array>

#include "base/require.hpp"
#include "geometry/point_set.hpp"

namespace sixlr::detail {

/// A point or a direction in space. It is ordered by its coordinates.
struct Vector3 : std::array<double, 3> {
  friend Vector3 operator+(Vector3 a, Vector3 b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
  friend Vector3 operator-(Vector3 a, Vector3 b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
  friend Vector3 operator*(double a, Vector3 b) { return {a * b[0], a * b[1], a * b[2]}; }
  friend double dot(Vector3 a, Vector3 b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
  friend double length(Vector3 a) { return std::sqrt(dot(a, a)); }
  friend Vector3 cross(Vector3 a, Vector3 b) {
    return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
  }
};

inline Vector3 point_of(const PointSet& points, Index i) {
  return {points(i, 0), points(i, 1), points(i, 2)};
}

/// Throws std::invalid_argument, naming the face, if the vertex is missing.
inline Vector3 corner_of(const PointSet& vertices, MatrixView<const Index> faces, Index face,
                         int c) {
  const Index vertex = faces(face, c);
  require(vertex >= 0 && vertex < vertices.size(), "faces[", face, ", ", c, "] is ", vertex,
          ", but there are ", vertices.size(), " vertices, numbered from 0");
  return point_of(vertices, vertex);
}

}  // namespace sixlr::detail
