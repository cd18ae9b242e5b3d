// sixlr as a C++ host calls it: block by block, in the host's own loop.
#include <sixlr/sixlr.hpp>
#include <vector>

#include "driver.hpp"

struct Matrices {
  std::vector<sixlr::LowRank<double>> blocks;
};

Matrices* compress_blocks(double* x, double* y, int count, int n, int dim, double tol) {
  const sixlr::kernels::InverseDistance kernel;
  sixlr::LowRankOptions options;
  options.threads = 1;
  auto* matrices = new Matrices;
  for (sixlr::Index i = 0; i < count; ++i) {
    const auto rows = sixlr::row_major<const double>(x + i * n * dim, n, dim);
    const auto cols = sixlr::row_major<const double>(y + i * n * dim, n, dim);
    matrices->blocks.push_back(sixlr::low_rank(kernel, rows, cols, tol, options));
  }
  return matrices;
}

void multiply(Matrices* matrices, int index, double* in, double* out, int columns) {
  const auto& block = matrices->blocks[index];
  block.apply(sixlr::column_major(in, block.cols(), columns),
              sixlr::column_major(out, block.rows(), columns));
}

std::int64_t held_bytes(const Matrices* matrices) {
  std::int64_t bytes = 0;
  for (const auto& block : matrices->blocks) bytes += block.nbytes();
  return bytes;
}

void release(Matrices* matrices) { delete matrices; }
