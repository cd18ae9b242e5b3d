#include "mesh.hpp"

#include <cmath>

namespace bem {

Mesh unit_cube(int cells) {
  auto tick = [cells](int i) { return (1 - std::cos(kPi * i / cells)) / 2; };
  Mesh mesh;
  for (int axis = 0; axis < 3; ++axis) {
    for (const double level : {0.0, 1.0}) {
      auto vertex = [&](int i, int j) {
        Vec3 point{};
        point[axis] = level;
        point[(axis + 1) % 3] = tick(i);
        point[(axis + 2) % 3] = tick(j);
        return point;
      };
      for (int i = 0; i < cells; ++i) {
        for (int j = 0; j < cells; ++j) {
          mesh.push_back({{vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1)}});
          mesh.push_back({{vertex(i, j), vertex(i + 1, j + 1), vertex(i, j + 1)}});
        }
      }
    }
  }
  return mesh;
}

}  // namespace bem
