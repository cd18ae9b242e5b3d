#pragma once

#include <cstdint>
#include <vector>

#include "block_tree.hpp"
#include "mesh.hpp"

namespace bem {

/// The collocation matrix of Laplace's single layer. Entry (i, j) is the potential, at the centroid
/// of triangle i, of a unit charge density on triangle j.
class SingleLayer {
 public:
  /// Far blocks are compressed to the relative error `tol`.
  SingleLayer(const Mesh& mesh, const std::vector<Block>& blocks, double tol);

  std::vector<double> operator*(const std::vector<double>& density) const;
  [[nodiscard]] std::size_t bytes() const;

 private:
  /// The block is u v, or at rank 0 just v. Both are stored row by row.
  struct Leaf {
    Block block;
    std::int64_t rank = 0;
    std::vector<double> u;
    std::vector<double> v;
  };
  std::vector<Leaf> leaves_;
};

}  // namespace bem
