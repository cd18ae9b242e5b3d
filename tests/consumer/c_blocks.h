/* A host with its own block tree. fortran/blocks.f90 tries several threads. */
#pragma once

#include "c_support.h"

enum { kMost = kCount / 2 };

/* The places whose first coordinate is in [low, high), from 0. Returns their count. */
static int32_t cluster(double low, double high, sixlr_index* list) {
  int32_t size = 0;
  for (int i = 0; i < kCount; ++i)
    if (places[i][0] >= low && places[i][0] < high) list[size++] = i;
  return size;
}

/* The error of what a host would store, against truth(rows[i], cols[j]). It frees the block. */
static double stored_error(sixlr_compressed* block, sixlr_index rank, sixlr_index m,
                           const sixlr_index* rows, sixlr_index n, const sixlr_index* cols,
                           double complex (*truth)(sixlr_index, sixlr_index)) {
  static double complex found[kMost * kMost], exact[kMost * kMost];
  memset(found, 0, sizeof found);
  if (rank == SIXLR_DENSE) {
    OK(sixlr_compressed_entries(block, SIXLR_COMPLEX, found));
  } else {
    /* Of the exact size, for the sanitizers. */
    double complex *u = malloc(m * rank * sizeof *u), *v = malloc(n * rank * sizeof *v);
    OK(sixlr_compressed_factors(block, SIXLR_COMPLEX, u, v));
    for (sixlr_index k = 0; k < m * n; ++k) {
      for (sixlr_index r = 0; r < rank; ++r) found[k] += u[k % m + r * m] * v[k / m + r * n];
    }
    free(u);
    free(v);
  }
  sixlr_compressed_free(block);
  for (sixlr_index k = 0; k < m * n; ++k) exact[k] = truth(rows[k % m], cols[k / m]);
  return relative((double*)found, (double*)exact, (int)(2 * m * n));
}

static sixlr_compressor* turned_compressor(const sixlr_side* x, int base, int* code,
                                           const sixlr_options* options) {
  sixlr_kernel* kernel;
  sixlr_compressor* compressor;
  OK(sixlr_kernel_entries32(turned_entries, code, SIXLR_COMPLEX, 0, 0, 0, &kernel));
  OK(sixlr_compressor_create(kernel, x, x, base, 1e-6, options, &compressor));
  sixlr_kernel_free(kernel);
  return compressor;
}

static void own_block_tree(const sixlr_side* x) {
  sixlr_index rows[kCount], cols[kCount], rank;
  const int32_t m = cluster(0, 2, rows), n = cluster(5, 8, cols), two = 2;
  sixlr_compressor* compressor;
  sixlr_compressed *block, *other;
  sixlr_report report;
  for (int base = 0; base <= 1; ++base) {
    sixlr_index wide[2][kMost];
    int32_t narrow[2][kMost], narrow_rank;
    for (int i = 0; i < m; ++i) wide[0][i] = narrow[0][i] = (int32_t)rows[i] + base;
    for (int j = 0; j < n; ++j) wide[1][j] = narrow[1][j] = (int32_t)cols[j] + base;
    compressor = turned_compressor(x, base, NULL, NULL);
    OK(sixlr_compress(compressor, m, wide[0], n, wide[1], &rank, &block, NULL));
    OK(sixlr_compress32(compressor, m, narrow[0], n, narrow[1], &narrow_rank, &other, NULL));
    EXPECT(rank > 2 && rank < 30 && narrow_rank == rank);
    OK(sixlr_compressed_describe(block, &report, sizeof report));
    EXPECT(report.rows == m && report.cols == n && report.rank == rank);
    EXPECT(report.bytes == 16 * (m + n) * rank && report.scalar == SIXLR_COMPLEX);
    EXPECT(report.error > 0 && report.error <= 1e-6 && report.evaluations >= rank * n);
    EXPECT(stored_error(block, rank, m, rows, n, cols, turned) <= 1e-6);
    EXPECT(stored_error(other, narrow_rank, m, rows, n, cols, turned) <= 1e-6);

    OK(sixlr_compress32(compressor, m, narrow[0], n, narrow[1], &narrow_rank, &block, &two));
    EXPECT(narrow_rank == SIXLR_DENSE);
    EXPECT(stored_error(block, SIXLR_DENSE, m, rows, n, cols, turned) < 1e-15);

    /* Consecutive places lie far apart, so this block has full rank. */
    for (int i = 0; i < kMost; ++i) wide[0][i] = i;
    OK(sixlr_compress_range(compressor, 40, 7 + base, 50, 20 + base, &rank, &block, NULL));
    sixlr_compressor_free(compressor);
    OK(sixlr_compressed_describe(block, &report, sizeof report));
    EXPECT(rank == SIXLR_DENSE && report.rank == SIXLR_DENSE && report.bytes == 16 * 40 * 50);
    REFUSES(sixlr_compressed_factors(block, SIXLR_COMPLEX, NULL, NULL), "dense");
    EXPECT(stored_error(block, rank, 40, wide[0] + 7, 50, wide[0] + 20, turned) < 1e-15);
  }

  sixlr_options* options;
  OK(sixlr_options_create(&options));
  OK(sixlr_options_set(options, "atol", 1e3));
  compressor = turned_compressor(x, 0, NULL, options);
  OK(sixlr_compress(compressor, m, rows, n, cols, &rank, &block, NULL));
  EXPECT(rank == 0 || rank == 1);
  /* The true entries, though it has factors. */
  EXPECT(stored_error(block, SIXLR_DENSE, m, rows, n, cols, turned) < 1e-15);
  OK(sixlr_compress(compressor, 0, NULL, n, cols, &rank, &block, NULL));
  EXPECT(rank == 0);
  OK(sixlr_compressed_factors(block, SIXLR_COMPLEX, NULL, NULL));
  sixlr_compressed_free(block);
  sixlr_compressor_free(compressor);
  sixlr_options_free(options);
}

/* The same seed gives the same sample, and so the same estimate. Another gives another. */
static void seeds(const sixlr_side* x) {
  sixlr_index rows[kCount], cols[kCount], rank;
  const int32_t m = cluster(0, 3, rows), n = cluster(5, 8, cols);
  sixlr_report reports[3];
  sixlr_options* options;
  OK(sixlr_options_create(&options));
  for (int k = 0; k < 3; ++k) {
    OK(sixlr_options_set(options, "seed", k < 2 ? 5 : 6));
    sixlr_compressor* compressor = turned_compressor(x, 0, NULL, options);
    sixlr_compressed* block;
    OK(sixlr_compress(compressor, m, rows, n, cols, &rank, &block, NULL));
    OK(sixlr_compressed_describe(block, &reports[k], sizeof reports[k]));
    sixlr_compressed_free(block);
    sixlr_compressor_free(compressor);
  }
  EXPECT(reports[0].error == reports[1].error && reports[0].error != reports[2].error);
  sixlr_options_free(options);
}

/* It gets its entries from another compressor with the same base, on the same thread. */
static int nested_entries(void* user, sixlr_index m, const sixlr_index* rows, sixlr_index n,
                          const sixlr_index* cols, void* out) {
  const sixlr_index none = 0;
  sixlr_index rank;
  sixlr_compressed* block;
  const int failed = sixlr_compress(user, m, rows, n, cols, &rank, &block, &none) ||
                     sixlr_compressed_entries(block, SIXLR_COMPLEX, out);
  sixlr_compressed_free(block);
  return failed;
}

/* The inner calls must not share memory with the outer ones. */
static void nested_compressors(const sixlr_side* x) {
  sixlr_index rows[kCount], cols[kCount], shifted[2][kMost], rank;
  const int32_t m = cluster(0, 2, rows), n = cluster(5, 8, cols);
  for (int base = 0; base <= 1; ++base) {
    for (int i = 0; i < m; ++i) shifted[0][i] = rows[i] + base;
    for (int j = 0; j < n; ++j) shifted[1][j] = cols[j] + base;
    sixlr_compressor *inner = turned_compressor(x, base, NULL, NULL), *outer;
    sixlr_kernel* kernel;
    sixlr_compressed* block;
    OK(sixlr_kernel_entries(nested_entries, inner, SIXLR_COMPLEX, base, 0, 0, &kernel));
    OK(sixlr_compressor_create(kernel, x, x, base, 1e-6, NULL, &outer));
    OK(sixlr_compress(outer, m, shifted[0], n, shifted[1], &rank, &block, NULL));
    EXPECT(rank > 0 && stored_error(block, rank, m, rows, n, cols, turned) <= 1e-6);
    sixlr_compressor_free(outer);
    sixlr_compressor_free(inner);
    sixlr_kernel_free(kernel);
  }
}

static double complex weighted(sixlr_index i, sixlr_index j) {
  return cexp(I * (double)j) * inverse_distance(far_places[i], places[j]);
}

/* Complex weights make a real kernel's blocks complex. */
static void complex_quadrature(const sixlr_side* targets) {
  const double power = 1;
  double complex weights[kCount];
  sixlr_index numbers[kCount + 1], rank;
  for (int i = 0; i <= kCount; ++i) numbers[i] = i;
  for (int i = 0; i < kCount; ++i) weights[i] = cexp(I * i);
  const sixlr_sparse values = {kCount, kCount, numbers, numbers, weights, SIXLR_COMPLEX, 0};
  sixlr_kernel* kernel;
  sixlr_side* sources;
  sixlr_compressor* compressor;
  sixlr_compressed* block;
  OK(sixlr_kernel_built_in("InverseDistance", SIXLR_REAL, 1, &power, &kernel));
  OK(sixlr_side_from_matrix(3, kCount, places[0], &values, NULL, &sources));
  OK(sixlr_compressor_create(kernel, targets, sources, 0, 1e-8, NULL, &compressor));
  sixlr_side_free(sources);
  sixlr_kernel_free(kernel);
  OK(sixlr_compress_range(compressor, 150, 250, 200, 3, &rank, &block, NULL));
  EXPECT(rank > 0 &&
         stored_error(block, rank, 150, numbers + 250, 200, numbers + 3, weighted) <= 1e-8);
  sixlr_compressor_free(compressor);
}

/* With components, indices count unknowns, and a block need not hold all of a point's. */
static void components(const sixlr_side* x, const sixlr_side* y) {
  const double viscosity = 1 / (32 * atan(1));
  const sixlr_index rows[] = {3 * 350 + 1, 2}, col = 3 * 7 + 2;
  double found[3] = {0, 0, 7}, exact[2];
  for (int i = 0; i < 2; ++i) {
    const double *a = places[rows[i] / 3], *b = far_places[7];
    const int axis = (int)(rows[i] % 3);
    const double r = distance(a, b);
    exact[i] = (axis == 2) / r + (a[axis] - b[axis]) * (a[2] - b[2]) / (r * r * r);
  }
  sixlr_index rank;
  sixlr_kernel* kernel;
  sixlr_compressor* compressor;
  sixlr_compressed* block;
  OK(sixlr_kernel_built_in("Stokes", SIXLR_REAL, 1, &viscosity, &kernel));
  OK(sixlr_compressor_create(kernel, x, y, 0, 1e-6, NULL, &compressor));
  OK(sixlr_compress(compressor, 2, rows, 1, &col, &rank, &block, NULL));
  OK(sixlr_compressed_entries(block, SIXLR_REAL, found));
  EXPECT(relative(found, exact, 2) < 1e-13 && found[2] == 7);
  sixlr_compressed_free(block);
  sixlr_compressor_free(compressor);
  sixlr_kernel_free(kernel);
}

static void compressor_refusals(const sixlr_side* x) {
  const sixlr_index list[] = {1, 0, kCount + 1}, negative = -1;
  double complex entry;
  int code = 0;
  sixlr_index rank;
  sixlr_compressor* compressor = turned_compressor(x, 1, &code, NULL);
  sixlr_compressed* block;
  OK(sixlr_compress(compressor, 1, list, 1, list, &rank, &block, NULL));
  REFUSES(sixlr_compressed_entries(block, SIXLR_REAL, &entry), "complex");
  REFUSES(sixlr_compressed_entries(block, SIXLR_COMPLEX, NULL), "null");
  REFUSES(sixlr_compressed_describe(block, NULL, 0), "report is NULL");
  sixlr_compressed_free(block);
  REFUSES(sixlr_compress(compressor, 1, list, 2, list, &rank, &block, NULL), "cols count from");
  EXPECT(block == NULL);
  REFUSES(sixlr_compressed_entries(block, SIXLR_COMPLEX, &entry), "block is NULL");
  sixlr_compressed_free(block);
  REFUSES(sixlr_compress(compressor, 1, list + 2, 1, list, &rank, &block, NULL), "400");
  REFUSES(sixlr_compress(compressor, -1, list, 1, list, &rank, &block, NULL), "negative");
  REFUSES(sixlr_compress(compressor, 1, list, 1, NULL, &rank, &block, NULL), "cols is");
  REFUSES(sixlr_compress(compressor, 1, list, 1, list, NULL, &block, NULL), "rank is NULL");
  REFUSES(sixlr_compress(compressor, 1, list, 1, list, &rank, NULL, NULL), "result is NULL");
  REFUSES(sixlr_compress(compressor, 1, list, 1, list, &rank, &block, &negative), "max_rank");
  REFUSES(sixlr_compress(NULL, 1, list, 1, list, &rank, &block, NULL), "compressor is NULL");
  REFUSES(sixlr_compress_range(compressor, 5, 0, 5, 1, &rank, &block, NULL), "first_row");
  REFUSES(sixlr_compress_range(compressor, 5, 1, 5, kCount, &rank, &block, NULL), "400");
  code = 21;
  FAILS(sixlr_compress_range(compressor, 50, 1, 50, 51, &rank, &block, NULL), SIXLR_STOPPED, "21");
  sixlr_compressor_free(compressor);

  sixlr_kernel* kernel;
  sixlr_options* options;
  OK(sixlr_kernel_built_in("Log", SIXLR_REAL, 0, NULL, &kernel));
  OK(sixlr_options_create(&options));
  REFUSES(sixlr_compressor_create(kernel, x, x, 2, 1e-6, NULL, &compressor), "base");
  REFUSES(sixlr_compressor_create(kernel, x, x, 0, 0, NULL, &compressor), "tol");
  REFUSES(sixlr_compressor_create(kernel, x, NULL, 0, 1e-6, NULL, &compressor), "y is NULL");
  OK(sixlr_options_set_diagonal(options, SIXLR_REAL, 1, places[0]));
  REFUSES(sixlr_compressor_create(kernel, x, x, 0, 1e-6, options, &compressor), "diagonal");
  OK(sixlr_options_set(options, "max_rank", 5));
  REFUSES(sixlr_compressor_create(kernel, x, x, 0, 1e-6, options, &compressor), "not max_rank");
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
}
