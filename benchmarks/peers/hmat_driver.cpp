// hmat-oss at its best: ACA+, a vectorised block callback, and symmetric storage.
#include <hmat/hmat.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <vector>

#include "driver.hpp"

struct Matrices {
  std::vector<hmat_matrix_t*> list;
};

namespace {

constexpr double eta = 10;

void require(bool succeeded, const char* step) {
  if (succeeded) return;
  std::fprintf(stderr, "hmat-oss failed to %s\n", step);
  std::abort();
}

const hmat_interface_t& hmat() {
  static const hmat_interface_t interface = [] {
    hmat_interface_t result;
    hmat_init_default_interface(&result, HMAT_DOUBLE_PRECISION);
    require(result.init() == 0, "start");
    // By default small blocks get a full SVD in place of ACA, which triples the build's time.
    hmat_settings_t settings;
    hmat_get_parameters(&settings);
    settings.compressionMinLeafSize = 0;
    require(hmat_set_parameters(&settings) == 0, "take its settings");
    return result;
  }();
  return interface;
}

// A cluster tree, and the coordinates in its order, one axis after the other, so that the callback
// reads contiguous memory. The matrix takes over the tree.
struct Cloud {
  Cloud(double* points, int n, int dim, int leaf) : size(n), dim(dim), axes(n * dim) {
    auto* median = hmat_create_clustering_median();
    auto* clustering = hmat_create_clustering_max_dof(median, leaf);
    tree = hmat_create_cluster_tree(points, dim, n, clustering);
    hmat_delete_clustering(clustering);
    hmat_delete_clustering(median);
    require(tree != nullptr, "cluster");
    const int* order = hmat_cluster_get_indices(tree);
    for (int i = 0; i < n; ++i) {
      for (int k = 0; k < dim; ++k) axes[k * n + i] = points[order[i] * dim + k];
    }
  }

  int size;
  int dim;
  std::vector<double> axes;
  hmat_cluster_tree_t* tree;
};

struct Block {
  const Cloud* rows;
  const Cloud* cols;
  double diagonal;  // The entry where two points coincide.
  int first_row = 0;
  int first_col = 0;
};

// Writes the entries between `count` points of one cloud and a single point of the other.
template <int Dim>
void fill_line(const Cloud& many, int first, int count, const Cloud& one, int index,
               double diagonal, double* __restrict out) {
  double fixed[Dim];
  const double* moving[Dim];
  for (int k = 0; k < Dim; ++k) {
    fixed[k] = one.axes[k * one.size + index];
    moving[k] = &many.axes[k * many.size + first];
  }
  for (int i = 0; i < count; ++i) {
    double square = 0;
    for (int k = 0; k < Dim; ++k) square += (moving[k][i] - fixed[k]) * (moving[k][i] - fixed[k]);
    const double inverse = 1 / std::sqrt(square);
    out[i] = square > 0 ? inverse : diagonal;
  }
}

template <int Dim>
void fill(void* data, int row, int rows, int col, int cols, void* entries) {
  const auto& block = *static_cast<const Block*>(data);
  auto* out = static_cast<double*>(entries);
  row += block.first_row;
  col += block.first_col;
  if (rows == 1) {  // Half of ACA's requests; they must be vectorised too.
    fill_line<Dim>(*block.cols, col, cols, *block.rows, row, block.diagonal, out);
    return;
  }
  for (int j = 0; j < cols; ++j, out += rows) {
    fill_line<Dim>(*block.rows, row, rows, *block.cols, col + j, block.diagonal, out);
  }
}

void prepare(int first_row, int, int first_col, int, int*, int*, int*, int*, void* whole,
             hmat_block_info_t* info) {
  auto* block = new Block(*static_cast<const Block*>(whole));
  block->first_row = first_row;
  block->first_col = first_col;
  info->user_data = block;
  info->release_user_data = [](void* data) { delete static_cast<Block*>(data); };
}

hmat_matrix_t* assemble(Block whole, hmat_admissibility_t* admissibility, double tol) {
  const bool symmetric = whole.rows == whole.cols;
  auto* matrix = hmat().create_empty_hmatrix_admissibility(whole.rows->tree, whole.cols->tree,
                                                           symmetric, admissibility);
  require(matrix != nullptr, "create a matrix");
  hmat().own_cluster_trees(matrix, 1, !symmetric);
  hmat().set_low_rank_epsilon(matrix, tol);  // Or recompression cuts at its own default.

  hmat_assemble_context_t context;
  hmat_assemble_context_init(&context);
  context.compression = hmat_create_compression_aca_plus(tol);
  context.user_context = &whole;
  context.prepare = prepare;
  context.block_compute = whole.rows->dim == 2 ? fill<2> : fill<3>;
  context.lower_symmetric = symmetric;
  context.progress = nullptr;
  require(hmat().assemble_generic(matrix, &context) == 0, "assemble");
  hmat_delete_compression(context.compression);
  return matrix;
}

}  // namespace

Matrices* compress_blocks(double* x, double* y, int count, int n, int dim, double tol) {
  // With one leaf a side, nothing is sorted or split: this is ACA+ and its recompression alone.
  auto* always = hmat_create_admissibility_always(std::numeric_limits<size_t>::max(), 1, 1, 1);
  auto* matrices = new Matrices;
  for (std::int64_t i = 0; i < count; ++i) {
    const Cloud rows(x + i * n * dim, n, dim, n);
    const Cloud cols(y + i * n * dim, n, dim, n);
    matrices->list.push_back(assemble({&rows, &cols, 0}, always, tol));
  }
  hmat_delete_admissibility(always);
  return matrices;
}

/// Compresses K(x, x) + diagonal I, for distinct points.
extern "C" Matrices* compress_whole(double* x, int n, int dim, double tol, double diagonal,
                                    int leaf) {
  const Cloud cloud(x, n, dim, leaf);
  auto* standard = hmat_create_admissibility_standard(eta);
  auto* matrix = assemble({&cloud, &cloud, diagonal}, standard, tol);
  hmat_delete_admissibility(standard);
  return new Matrices{{matrix}};
}

/// Overwrites the whole matrix with its Cholesky factor, and b with the solution.
extern "C" void cholesky_solve(Matrices* matrices, double* b) {
  hmat_factorization_context_t context;
  hmat_factorization_context_init(&context);
  context.factorization = hmat_factorization_llt;
  context.progress = nullptr;
  require(hmat().factorize_generic(matrices->list[0], &context) == 0, "factorize");
  require(hmat().solve_systems(matrices->list[0], b, 1) == 0, "solve");
}

extern "C" const char* version() { return hmat_get_version(); }

void multiply(Matrices* matrices, int index, double* in, double* out, int columns) {
  double one = 1;
  double zero = 0;
  require(hmat().gemv('N', &one, matrices->list[index], in, &zero, out, columns) == 0, "multiply");
}

std::int64_t held_bytes(const Matrices* matrices) {
  std::int64_t bytes = 0;
  for (auto* matrix : matrices->list) {
    hmat_info_t info{};
    hmat().get_info(matrix, &info);
    bytes += static_cast<std::int64_t>(info.compressed_size * sizeof(double));
  }
  return bytes;
}

void release(Matrices* matrices) {
  for (auto* matrix : matrices->list) hmat().destroy(matrix);
  delete matrices;
}
