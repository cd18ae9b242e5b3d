#pragma once

#include <cstdint>
#include <optional>
#include <sixlr/sixlr.hpp>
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
  [[nodiscard]] std::int64_t bytes() const;

 private:
  /// A far block has `low_rank`, and a near one its `entries`, row by row.
  struct Leaf {
    Block block;
    std::optional<sixlr::LowRank<double>> low_rank;
    std::vector<double> entries;
  };
  std::vector<Leaf> leaves_;
};

}  // namespace bem
