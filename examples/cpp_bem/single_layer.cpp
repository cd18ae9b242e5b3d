// The only part of the program that calls sixlr.
#include "single_layer.hpp"

#include <exception>
#include <numeric>

#include "near_field.hpp"

namespace bem {
namespace {

using sixlr::Index;

sixlr::LowRank<double> far_block(const Mesh& mesh, Range rows, Range cols, double tol) {
  constexpr int kOrder = 4;  // Six points per triangle.
  std::vector<double> centroids;
  for (Index i = 0; i < rows.size; ++i) {
    const Vec3 centroid = mesh[rows.first + i].centroid();
    centroids.insert(centroids.end(), centroid.begin(), centroid.end());
  }
  std::vector<double> vertices;
  for (Index j = 0; j < cols.size; ++j) {
    for (const Vec3& corner : mesh[cols.first + j].corners) {
      vertices.insert(vertices.end(), corner.begin(), corner.end());
    }
  }
  std::vector<Index> faces(3 * cols.size);  // In this mesh no triangles share vertices.
  std::iota(faces.begin(), faces.end(), 0);

  const auto targets = sixlr::row_major(centroids.data(), rows.size, 3);
  const auto sources =
      sixlr::Quadrature::from_triangles(sixlr::row_major(vertices.data(), 3 * cols.size, 3),
                                        sixlr::row_major(faces.data(), cols.size, 3), kOrder);
  return sixlr::low_rank(sixlr::kernels::Laplace3D(), targets, sources, tol);
}

std::vector<double> near_block(const Mesh& mesh, Range rows, Range cols) {
  std::vector<double> entries(rows.size * cols.size);
  for (Index i = 0; i < rows.size; ++i) {
    const Vec3 target = mesh[rows.first + i].centroid();
    for (Index j = 0; j < cols.size; ++j) {
      entries[i * cols.size + j] = potential(mesh[cols.first + j], target);
    }
  }
  return entries;
}

}  // namespace

SingleLayer::SingleLayer(const Mesh& mesh, const std::vector<Block>& blocks, double tol)
    : leaves_(blocks.size()) {
  const auto count = static_cast<Index>(blocks.size());
  // An exception must not leave an OpenMP loop, so each waits here until the loop has ended.
  std::vector<std::exception_ptr> failures(count);
#ifdef _OPENMP
#pragma omp parallel for schedule(dynamic)
#endif
  for (Index b = 0; b < count; ++b) {
    const Block& block = leaves_[b].block = blocks[b];
    try {
      if (block.is_far) {
        leaves_[b].low_rank = far_block(mesh, block.rows, block.cols, tol);
      } else {
        leaves_[b].entries = near_block(mesh, block.rows, block.cols);
      }
    } catch (...) {
      failures[b] = std::current_exception();
    }
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

std::vector<double> SingleLayer::operator*(const std::vector<double>& density) const {
  std::vector<double> result(density.size());
  for (const auto& [block, low_rank, entries] : leaves_) {
    const double* in = density.data() + block.cols.first;
    double* out = result.data() + block.rows.first;
    if (low_rank) {
      low_rank->apply_add(sixlr::column_major(in, block.cols.size),
                          sixlr::column_major(out, block.rows.size));
      continue;
    }
    for (Index i = 0; i < block.rows.size; ++i) {
      out[i] += std::inner_product(in, in + block.cols.size, &entries[i * block.cols.size], 0.0);
    }
  }
  return result;
}

std::int64_t SingleLayer::bytes() const {
  std::int64_t sum = 0;
  for (const auto& [block, low_rank, entries] : leaves_) {
    sum += low_rank ? low_rank->nbytes() : static_cast<Index>(entries.size() * sizeof(double));
  }
  return sum;
}

}  // namespace bem
