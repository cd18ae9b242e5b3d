#pragma once

#include <cstdint>
#include <vector>

#include "mesh.hpp"

namespace bem {

/// Consecutive triangles of the mesh.
struct Range {
  std::int64_t first = 0;
  std::int64_t size = 0;
};

struct Block {
  Range rows;
  Range cols;
  bool is_far = false;
};

/// Reorders the mesh so that every cluster is a Range, and returns blocks that tile the matrix.
std::vector<Block> partition(Mesh& mesh);

}  // namespace bem
