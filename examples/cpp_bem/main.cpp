// The capacitance of the unit cube: the charge that holds its surface at potential 1.
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "block_tree.hpp"
#include "gmres.hpp"
#include "mesh.hpp"
#include "near_field.hpp"
#include "single_layer.hpp"

namespace {

constexpr int kCellsPerEdge = 24;
constexpr double kBlockTolerance = 1e-5;
constexpr double kSolverTolerance = 1e-6;
constexpr int kMostIterations = 200;

/// In units of 4 pi eps0.
double capacitance(bem::Mesh mesh) {
  const std::vector<bem::Block> blocks = bem::partition(mesh);
  const bem::SingleLayer matrix(mesh, blocks, kBlockTolerance);
  const auto size = static_cast<double>(mesh.size());
  std::printf("%zu triangles, %zu blocks, %td of them far\n", mesh.size(), blocks.size(),
              std::count_if(blocks.begin(), blocks.end(), [](auto block) { return block.is_far; }));
  std::printf("%.0f MB, against %.0f MB dense\n", static_cast<double>(matrix.bytes()) / 1e6,
              size * size * sizeof(double) / 1e6);

  // Dividing the columns by the diagonal makes up for the grading of the mesh.
  bem::Vector diagonal;
  for (const bem::Triangle& triangle : mesh) {
    diagonal.push_back(bem::potential(triangle, triangle.centroid()));
  }
  auto to_density = [&diagonal](bem::Vector x) {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] /= diagonal[i];
    return x;
  };
  const bem::Solution solution =
      bem::gmres([&](const bem::Vector& x) { return matrix * to_density(x); },
                 bem::Vector(mesh.size(), 1), kSolverTolerance, kMostIterations);
  std::printf("%d iterations of GMRES\n", solution.iterations);

  const bem::Vector density = to_density(solution.x);
  double charge = 0;
  for (std::size_t i = 0; i < mesh.size(); ++i) charge += density[i] * mesh[i].area();
  return charge / (4 * bem::kPi);
}

}  // namespace

int main() {
  constexpr double kKnown = 0.6606781;
  constexpr double kAllowedError = 0.01;
  try {
    const double found = capacitance(bem::unit_cube(kCellsPerEdge));
    const double error = std::abs(found / kKnown - 1);
    std::printf("capacitance %.7f, against %.7f: error %.4f%%\n", found, kKnown, 100 * error);
    return error <= kAllowedError ? EXIT_SUCCESS : EXIT_FAILURE;
  } catch (const std::exception& failure) {
    std::fprintf(stderr, "cpp_bem: %s\n", failure.what());
    return EXIT_FAILURE;
  }
}
