// The only part of the program that calls sixlr.
#include "single_layer.hpp"

#include <exception>
#include <numeric>
#include <sixlr/sixlr.hpp>

#include "near_field.hpp"

namespace bem {
namespace {

using sixlr::Index;
using sixlr::row_major;

sixlr::BlockCompressor<double> describe(const Mesh& mesh, double tol) {
  constexpr int kOrder = 4;  // Six points per triangle.
  const auto size = static_cast<Index>(mesh.size());
  std::vector<Vec3> centroids;
  for (const Triangle& triangle : mesh) centroids.push_back(triangle.centroid());
  std::vector<Index> faces(3 * size);  // In this mesh no triangles share vertices.
  std::iota(faces.begin(), faces.end(), 0);
  const auto sources = sixlr::Quadrature::from_triangles(
      row_major(mesh[0].corners[0].data(), 3 * size, 3), row_major(faces.data(), size, 3), kOrder);
  return {sixlr::kernels::Laplace3D(), row_major(centroids[0].data(), size, 3), sources, tol};
}

/// out += a in, for a matrix that is stored row by row.
void multiply_add(const std::vector<double>& a, Index cols, const double* in, double* out) {
  for (auto row = a.begin(); row != a.end(); row += cols) {
    *out++ += std::inner_product(row, row + cols, in, 0.0);
  }
}

}  // namespace

SingleLayer::SingleLayer(const Mesh& mesh, const std::vector<Block>& blocks, double tol)
    : leaves_(blocks.size()) {
  const sixlr::BlockCompressor<double> compressor = describe(mesh, tol);
  auto assemble = [&](std::size_t b) {
    auto& [block, rank, u, v] = leaves_[b];
    const auto [rows, cols, is_far] = block = blocks[b];
    if (is_far) {
      const auto far = compressor.compress(sixlr::Selection::range(rows.first, rows.size),
                                           sixlr::Selection::range(cols.first, cols.size));
      rank = far.rank();
      u.resize(rows.size * rank);
      v.resize((far.is_dense() ? rows.size : rank) * cols.size);
      far.is_dense()
          ? far.entries(row_major(v.data(), rows.size, cols.size))
          : far.factors(row_major(u.data(), rows.size, rank), row_major(v.data(), rank, cols.size));
    }
    for (Index i = rows.first; !is_far && i < rows.first + rows.size; ++i) {
      for (Index j = cols.first; j < cols.first + cols.size; ++j) {
        v.push_back(potential(mesh[j], mesh[i].centroid()));
      }
    }
  };
  std::exception_ptr failure;  // An exception must not leave an OpenMP loop.
#pragma omp parallel for schedule(dynamic)
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    try {
      assemble(b);
    } catch (...) {
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

std::vector<double> SingleLayer::operator*(const std::vector<double>& density) const {
  std::vector<double> result(density.size());
  for (const auto& [block, rank, u, v] : leaves_) {
    std::vector<double> inner(rank);
    double* out = &result[block.rows.first];
    multiply_add(v, block.cols.size, &density[block.cols.first], rank > 0 ? inner.data() : out);
    multiply_add(u, rank, inner.data(), out);
  }
  return result;
}

std::size_t SingleLayer::bytes() const {
  std::size_t count = 0;
  for (const Leaf& leaf : leaves_) count += leaf.u.size() + leaf.v.size();
  return count * sizeof(double);
}

}  // namespace bem
