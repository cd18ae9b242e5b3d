/* A host in C99, against dense sums. Under the sanitizers it also shows that nothing leaks.
 * Its parts are headers, so that one command compiles it. */
#include "c_blocks.h"
#include "c_kernels.h"
#include "c_support.h"

/* Two columns per point, and not symmetric. `user` points to a factor. */
static int two_waves(void* user, int dim, sixlr_index m, const double* x, sixlr_index n,
                     const double* y, void* out) {
  for (sixlr_index j = 0; j < 2 * n; ++j) {
    for (sixlr_index i = 0; i < m; ++i) {
      const double *a = x + dim * i, *b = y + dim * (j / 2);
      ((double complex*)out)[i + j * m] +=
          *(double*)user * cexp(I * (a[1] + (double)(j % 2) * b[2])) * inverse_distance(a, b);
    }
  }
  return 0;
}

/* From 1. It stops with *user, if that is not 0. */
static int entries(void* user, sixlr_index m, const sixlr_index* rows, sixlr_index n,
                   const sixlr_index* cols, void* out) {
  for (sixlr_index j = 0; j < n; ++j) {
    for (sixlr_index i = 0; i < m; ++i)
      ((double*)out)[i + j * m] = inverse_distance(places[rows[i] - 1], places[cols[j] - 1]);
  }
  return *(int*)user;
}

static int cancel(void* user, const char* stage, double fraction) {
  ++*(int*)user;
  return strlen(stage) > 0 && fraction >= 0;
}

static void complex_block(const sixlr_side* x, const sixlr_side* y) {
  static double complex exact[2 * kCount][kCount], found[2 * kCount][kCount];
  static double complex u[kCount][kCount], v[kCount][2 * kCount];
  double factor = 3;
  sixlr_kernel* kernel;
  sixlr_matrix* block;
  sixlr_options* options;
  sixlr_report report;
  OK(sixlr_kernel_function(two_waves, &factor, SIXLR_COMPLEX, 1, 2, SIXLR_CONCURRENT, 0, &kernel));
  OK(sixlr_low_rank(kernel, x, y, 1e-6, NULL, &block));
  OK(sixlr_describe(block, &report));
  EXPECT(report.cols == 2 * kCount && report.rank < 100 && report.scalar == SIXLR_COMPLEX);
  OK(sixlr_factors(block, SIXLR_COMPLEX, u, v));
  two_waves(&factor, 3, kCount, places[0], kCount, far_places[0], exact);
  for (int j = 0; j < 2 * kCount; ++j) {
    for (int i = 0; i < kCount; ++i) {
      for (int k = 0; k < report.rank; ++k) found[j][i] += u[k][i] * v[k][j];
    }
  }
  EXPECT(relative((double*)found, (double*)exact, 4 * kCount * kCount) <= 1e-6);
  double complex unit[kCount] = {1}, row[2 * kCount];
  OK(sixlr_apply(block, SIXLR_ADJOINT, SIXLR_COMPLEX, 1, unit, row));
  EXPECT(cabs(row[7] - conj(exact[7][0])) < 1e-4);
  FAILS(sixlr_apply(block, SIXLR_PLAIN, SIXLR_REAL, 1, row, unit), SIXLR_BAD_ARGUMENT, "complex");
  FAILS(sixlr_solve(block, SIXLR_COMPLEX, 1, unit, NULL, row, 1e-8, NULL, NULL), SIXLR_BAD_ARGUMENT,
        "sixlr_hierarchical");
  sixlr_matrix_free(block);

  OK(sixlr_options_create(&options));
  OK(sixlr_options_set(options, "max_rank", 2));
  FAILS(sixlr_low_rank(kernel, x, y, 1e-6, options, &block), SIXLR_TOLERANCE_ERROR, "max_rank");
  EXPECT(block == NULL);
  FAILS(sixlr_hierarchical(kernel, x, y, 1e-6, options, &block), SIXLR_BAD_ARGUMENT, "max_rank");
  FAILS(sixlr_options_set(options, "leafsize", 2), SIXLR_BAD_ARGUMENT, "leaf_size");
  FAILS(sixlr_options_set(options, "threads", 1.5), SIXLR_BAD_ARGUMENT, "whole number");
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
}

static void whole_matrix(const sixlr_side* x) {
  const sixlr_index column = kCount;
  const double diagonal = 300, corner = 50;
  sixlr_index offsets[kCount + 1] = {1};
  double exact[kCount], b[kCount] = {0}, found[kCount], sign = 0, logarithm = 0;
  for (int i = 0; i < kCount; ++i) {
    offsets[i + 1] = 2;
    exact[i] = sin(i);
  }
  for (int i = 0; i < kCount; ++i) {
    for (int j = 0; j < kCount; ++j) b[i] += inverse_distance(places[i], places[j]) * exact[j];
    b[i] += diagonal * exact[i] + (i == 0 ? corner * exact[kCount - 1] : 0);
  }
  const sixlr_sparse correction = {kCount, kCount, offsets, &column, &corner, SIXLR_REAL, 1};
  int code = 0, reports = 0;
  sixlr_kernel* kernel;
  sixlr_options* options;
  sixlr_matrix *built, *matrix, *inverse;
  sixlr_solve_report report;
  OK(sixlr_kernel_entries(entries, &code, SIXLR_REAL, 1, SIXLR_SYMMETRIC, 0, &kernel));
  OK(sixlr_options_create(&options));
  OK(sixlr_options_set(options, "leaf_size", 16));
  OK(sixlr_options_set_diagonal(options, SIXLR_REAL, 1, &diagonal));
  OK(sixlr_options_set_correction(options, &correction));
  OK(sixlr_hierarchical(kernel, x, x, 1e-8, options, &built));
  OK(sixlr_save("c_host.sixlr", built));
  OK(sixlr_load("c_host.sixlr", kernel, &matrix));
  EXPECT(remove("c_host.sixlr") == 0);
  OK(sixlr_steps(matrix));
  EXPECT(strstr(sixlr_message(), "% not compressed") != NULL);
  sixlr_matrix_free(built);

  OK(sixlr_solve(matrix, SIXLR_REAL, 1, b, NULL, found, 1e-10, NULL, &report));
  EXPECT(relative(found, exact, kCount) < 1e-6 && report.iterations > 0 && !*sixlr_message());
  OK(sixlr_solve(matrix, SIXLR_REAL, 1, b, found, found, 1e-9, NULL, &report));
  EXPECT(report.iterations == 0);
  OK(sixlr_factorize(matrix, 0, NULL, &inverse));
  sixlr_matrix_free(matrix);
  OK(sixlr_apply(inverse, SIXLR_PLAIN, SIXLR_REAL, 1, b, b));
  EXPECT(relative(b, exact, kCount) < 1e-6);
  OK(sixlr_slogdet(inverse, SIXLR_REAL, &sign, &logarithm));
  EXPECT(sign == 1 && fabs(logarithm / (kCount * log(diagonal)) - 1) < 0.01);
  sixlr_matrix_free(inverse);

  code = 42;
  FAILS(sixlr_hierarchical(kernel, x, x, 1e-8, options, &built), SIXLR_STOPPED, "42");
  code = 0;
  OK(sixlr_options_set_progress(options, cancel, &reports));
  FAILS(sixlr_hierarchical(kernel, x, x, 1e-8, options, &built), SIXLR_STOPPED, "cancelled");
  EXPECT(reports == 1);
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
}

/* The potential, at the far places, of a side with one unknown. It frees the side. */
static void expect_potential(sixlr_side* side, const sixlr_side* targets, double complex weight,
                             const double* source) {
  const double power = 1;
  const double complex zero = 0, one = 1;
  double complex found[kCount];
  sixlr_kernel* kernel;
  sixlr_matrix* matrix;
  OK(sixlr_kernel_built_in(cimag(weight) != 0 ? "InverseDistance" : "Helmholtz3D", SIXLR_REAL, 1,
                           cimag(weight) != 0 ? (const void*)&power : &zero, &kernel));
  OK(sixlr_hierarchical(kernel, targets, side, 1e-8, NULL, &matrix));
  sixlr_kernel_free(kernel);
  sixlr_side_free(side);
  OK(sixlr_apply(matrix, SIXLR_PLAIN, SIXLR_COMPLEX, 1, &one, found));
  const double unit = cimag(weight) != 0 ? 1 : 1 / (16 * atan(1));
  EXPECT(cabs(found[5] / (unit * weight * inverse_distance(far_places[5], source)) - 1) < 1e-7);
  sixlr_matrix_free(matrix);
}

static void quadratures(const sixlr_side* targets) {
  const double corners[3][3] = {{0, 0, 0}, {3, 0, 0}, {0, 3, 0}}, centroid[] = {1, 1, 0};
  const double weight = 2;
  const double complex turned = 1 + 2 * I;
  const sixlr_index face[] = {1, 2, 3}, offsets[] = {0, 1}, column = 1;
  const sixlr_sparse values = {1, 3, offsets, &column, &turned, SIXLR_COMPLEX, 0};
  sixlr_side* side;
  OK(sixlr_side_from_triangles(3, corners[0], 1, face, 1, 1, 0, SIXLR_CONSTANT, &side));
  expect_potential(side, targets, 4.5, centroid);
  OK(sixlr_side_quadrature(3, 1, centroid, &weight, 1, face, 1, NULL, &side));
  expect_potential(side, targets, weight, centroid);
  OK(sixlr_side_from_matrix(3, 3, corners[0], &values, NULL, &side));
  expect_potential(side, targets, turned, corners[1]);
  FAILS(sixlr_side_from_triangles(3, corners[0], 1, face, 0, 1, 0, SIXLR_LINEAR, &side),
        SIXLR_BAD_ARGUMENT, "faces[0, 2]");
  FAILS(sixlr_side_from_matrix(3, 2, corners[0], &values, NULL, &side), SIXLR_BAD_ARGUMENT,
        "values");
}

static void refusals(const sixlr_side* x) {
  const double length = 1, jitter = 1e-9;
  const double complex odd = I;
  sixlr_kernel* kernel;
  sixlr_side* side;
  sixlr_options* options;
  sixlr_matrix *matrix, *inverse;
  FAILS(sixlr_kernel_built_in("Laplace", SIXLR_REAL, 0, NULL, &kernel), SIXLR_BAD_ARGUMENT,
        "named");
  FAILS(sixlr_kernel_built_in("Gaussian", SIXLR_REAL, 0, NULL, &kernel), SIXLR_BAD_ARGUMENT,
        "takes 1");
  FAILS(sixlr_kernel_built_in("Gaussian", SIXLR_COMPLEX, 1, &odd, &kernel), SIXLR_BAD_ARGUMENT,
        "real");
  FAILS(sixlr_kernel_built_in(NULL, SIXLR_REAL, 0, NULL, &kernel), SIXLR_BAD_ARGUMENT,
        "name is NULL");
  FAILS(sixlr_kernel_entries(NULL, NULL, SIXLR_REAL, 0, 0, 0, &kernel), SIXLR_BAD_ARGUMENT, "NULL");
  FAILS(sixlr_kernel_entries(entries, NULL, SIXLR_REAL, 0, 0, NAN, &kernel), SIXLR_BAD_ARGUMENT,
        "wavenumber");
  FAILS(sixlr_side_points(3, -1, places[0], &side), SIXLR_BAD_ARGUMENT, "negative");
  FAILS(sixlr_side_points(3, 5, places[0], NULL), SIXLR_BAD_ARGUMENT, "NULL");
  FAILS(sixlr_low_rank(NULL, x, x, 1e-6, NULL, &matrix), SIXLR_BAD_ARGUMENT, "kernel is NULL");
  FAILS(sixlr_load("no such file", NULL, &matrix), SIXLR_FILE_ERROR, "no such file");
  FAILS(sixlr_load(__FILE__, NULL, &matrix), SIXLR_FORMAT_ERROR, "sixlr");

  OK(sixlr_kernel_built_in("Gaussian", SIXLR_REAL, 1, &length, &kernel));
  OK(sixlr_options_create(&options));
  OK(sixlr_options_set_diagonal(options, SIXLR_REAL, 1, &jitter));
  FAILS(sixlr_options_set_near(options, kernel), SIXLR_BAD_ARGUMENT, "sixlr_kernel_entries");
  OK(sixlr_hierarchical(kernel, x, x, 1e-3, options, &matrix));
  FAILS(sixlr_factorize(matrix, 0, NULL, &inverse), SIXLR_OK, "ill-conditioned");
  sixlr_matrix_free(inverse);
  sixlr_matrix_free(matrix);
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
  sixlr_matrix_free(NULL);
}

/* As a program sees it that was compiled with a shorter report, or a longer one. */
static void other_releases(const sixlr_side* x) {
  const double length = 1;
  struct {
    sixlr_report known;
    double later;
  } longer = {.later = 7};
  struct {
    sixlr_solve_report known;
    double later;
  } solved = {.known.residual = 7, .later = 7};
  int major = -1, minor = -1;
  sixlr_version(&major, &minor, NULL);
  EXPECT(major == SIXLR_VERSION_MAJOR && minor == SIXLR_VERSION_MINOR);
  sixlr_kernel* kernel;
  sixlr_matrix* matrix;
  double b[kCount] = {1};
  OK(sixlr_kernel_built_in("Exponential", SIXLR_REAL, 1, &length, &kernel));
  OK(sixlr_hierarchical(kernel, x, x, 1e-8, NULL, &matrix));
  OK(sixlr_describe(matrix, &longer.known));
  EXPECT(longer.known.scalar == SIXLR_REAL && longer.later == 7);
  OK(sixlr_describe_sized(matrix, &longer.known, sizeof longer));
  EXPECT(longer.known.rows == kCount && longer.later == 0);
  OK(sixlr_solve_sized(matrix, SIXLR_REAL, 1, b, NULL, b, 1e-6, NULL, &solved.known,
                       sizeof(sixlr_index)));
  EXPECT(solved.known.iterations > 0 && solved.known.residual == 7 && solved.later == 7);
  sixlr_matrix_free(matrix);
  sixlr_kernel_free(kernel);
}

static int halve(void* user, int op, sixlr_index count, const void* in, void* out) {
  for (sixlr_index k = 0; k < count * (kCount + 1); ++k)
    ((double*)out)[k] = ((const double*)in)[k] / 2;
  return op + *(int*)user;
}

static int count_iteration(void* user, sixlr_index iteration, double residual) {
  *(sixlr_index*)user = iteration;
  return residual < 0;
}

/* [K + 2 I, 1; 1^T, 0], and then least squares with K alone. */
static void systems(const sixlr_side* x) {
  const double length = 1, factors[2] = {1, 2};
  double ones[kCount], exact[kCount + 1], b[kCount + 1] = {0}, found[kCount + 1];
  sixlr_index numbers[kCount + 1], last = 0;
  for (int i = 0; i <= kCount; ++i) {
    numbers[i] = i;
    exact[i] = cos(i);
  }
  for (int i = 0; i < kCount; ++i) {
    ones[i] = 1;
    b[i] = 3 * exact[i] + exact[kCount];
    for (int j = 0; j < kCount; ++j)
      if (j != i) b[i] += exp(-1 / inverse_distance(places[i], places[j])) * exact[j];
    b[kCount] += exact[i];
  }
  const sixlr_sparse identity = {kCount, kCount, numbers, numbers, ones, SIXLR_REAL, 0};
  int code = 0;
  sixlr_kernel* kernel;
  sixlr_options* options;
  sixlr_matrix *terms[2], *blocks[4] = {NULL}, *whole, *other;
  sixlr_solve_report report;
  OK(sixlr_kernel_built_in("Exponential", SIXLR_REAL, 1, &length, &kernel));
  OK(sixlr_hierarchical(kernel, x, x, 1e-10, NULL, &terms[0]));
  OK(sixlr_matrix_sparse(&identity, &terms[1]));
  OK(sixlr_sum(SIXLR_REAL, 2, factors, (const sixlr_matrix* const*)terms, &blocks[0]));
  OK(sixlr_matrix_dense(SIXLR_REAL, kCount, 1, ones, &blocks[2]));
  OK(sixlr_matrix_transpose(blocks[2], SIXLR_TRANSPOSE, &blocks[1]));
  FAILS(sixlr_block(1, 3, (const sixlr_matrix* const*)blocks, &whole), SIXLR_BAD_ARGUMENT,
        "blocks[0][1]");
  OK(sixlr_block(2, 2, (const sixlr_matrix* const*)blocks, &whole));
  FAILS(sixlr_save("unused", whole), SIXLR_BAD_ARGUMENT, "cannot be saved");

  OK(sixlr_options_create(&options));
  OK(sixlr_options_set_preconditioner(options, "sparse", NULL));
  OK(sixlr_options_set_callback(options, count_iteration, &last));
  OK(sixlr_solve_sized(whole, SIXLR_REAL, 1, b, NULL, found, 1e-10, options, &report,
                       sizeof report));
  EXPECT(relative(found, exact, kCount + 1) < 1e-6 && last == report.iterations);
  EXPECT(strcmp(report.preconditioner, "sparse") == 0);
  OK(sixlr_matrix_function(halve, &code, SIXLR_REAL, kCount + 1, kCount + 1, &other));
  OK(sixlr_options_set_preconditioner(options, NULL, other));
  sixlr_matrix_free(other);
  OK(sixlr_options_set(options, "maxiter", 2));
  FAILS(sixlr_solve(whole, SIXLR_REAL, 1, b, NULL, found, 1e-10, options, NULL),
        SIXLR_CONVERGENCE_ERROR, "maxiter");
  code = 7;
  FAILS(sixlr_solve(whole, SIXLR_REAL, 1, b, NULL, found, 1e-10, options, NULL), SIXLR_STOPPED,
        "7");
  OK(sixlr_factorize(whole, 0, NULL, &other));
  OK(sixlr_apply(other, SIXLR_PLAIN, SIXLR_REAL, 1, b, found));
  EXPECT(relative(found, exact, kCount + 1) < 1e-6);

  OK(sixlr_apply(terms[0], SIXLR_PLAIN, SIXLR_REAL, 1, exact, b));
  OK(sixlr_lstsq(terms[0], SIXLR_REAL, 1, b, found, 0, 1e-10, NULL, &report, sizeof report));
  EXPECT(relative(found, exact, kCount) < 1e-5 && report.iterations > 0);
  sixlr_matrix* const made[] = {terms[0], terms[1], blocks[0], blocks[1], blocks[2], whole, other};
  for (int k = 0; k < 7; ++k) sixlr_matrix_free(made[k]);
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
}

/* Of a complex matrix that is neither symmetric nor Hermitian, by iterations and by factors. */
static void transposed_solves(const sixlr_side* x) {
  double complex diagonal[kCount], exact[kCount], b[kCount], found[kCount];
  for (int i = 0; i < kCount; ++i) {
    diagonal[i] = 300 + I * i;
    exact[i] = cexp(I * i);
  }
  sixlr_kernel* kernel;
  sixlr_options* options;
  sixlr_matrix *matrix, *inverse, *wide;
  OK(sixlr_kernel_entries32(turned_entries, NULL, SIXLR_COMPLEX, 0, 0, 0, &kernel));
  OK(sixlr_options_create(&options));
  OK(sixlr_options_set_diagonal(options, SIXLR_COMPLEX, kCount, diagonal));
  OK(sixlr_hierarchical(kernel, x, x, 1e-9, options, &matrix));
  OK(sixlr_factorize(matrix, 0, NULL, &inverse));
  for (int op = SIXLR_PLAIN; op <= SIXLR_ADJOINT; ++op) {
    for (int i = 0; i < kCount; ++i) {
      b[i] = 0;
      for (int j = 0; j < kCount; ++j) {
        const double complex entry = i == j              ? diagonal[i]
                                     : op == SIXLR_PLAIN ? turned(i, j)
                                                         : turned(j, i);
        b[i] += (op == SIXLR_ADJOINT ? conj(entry) : entry) * exact[j];
      }
    }
    OK(sixlr_options_set(options, "op", op));
    OK(sixlr_solve(matrix, SIXLR_COMPLEX, 1, b, NULL, found, 1e-10, options, NULL));
    EXPECT(relative((double*)found, (double*)exact, 2 * kCount) < 1e-7);
    OK(sixlr_apply(inverse, op, SIXLR_COMPLEX, 1, b, b));
    EXPECT(relative((double*)b, (double*)exact, 2 * kCount) < 1e-7);
  }
  REFUSES(sixlr_options_set(options, "op", 3), "op must be");
  REFUSES(sixlr_lstsq(matrix, SIXLR_COMPLEX, 1, b, found, 0, 1e-8, options, NULL, 0), "op is");

  OK(sixlr_diagonal(matrix, SIXLR_COMPLEX, found));
  EXPECT(relative((double*)found, (double*)diagonal, 2 * kCount) < 1e-14);
  REFUSES(sixlr_diagonal(matrix, SIXLR_REAL, found), "complex");
  REFUSES(sixlr_diagonal(matrix, SIXLR_COMPLEX, NULL), "out is");
  const double numbers[] = {1, 2, 3, 4, 5, 6};
  double two[3] = {0, 0, 7};
  OK(sixlr_matrix_dense(SIXLR_REAL, 2, 3, numbers, &wide));
  OK(sixlr_diagonal(wide, SIXLR_REAL, two));
  EXPECT(two[0] == 1 && two[1] == 4 && two[2] == 7);
  sixlr_matrix_free(wide);
  sixlr_matrix_free(inverse);
  sixlr_matrix_free(matrix);
  sixlr_options_free(options);
  sixlr_kernel_free(kernel);
}

int main(void) {
  for (int i = 0; i < kCount; ++i) {
    for (int k = 0; k < 3; ++k) {
      places[i][k] = fmod((i + 1) * pow(0.8191725133961645, k + 1), 1) * (k == 0 ? 8 : 0.5);
      far_places[i][k] = places[i][k] + 10;
    }
  }
  sixlr_side *x, *y;
  OK(sixlr_side_points(3, kCount, places[0], &x));
  OK(sixlr_side_points(3, kCount, far_places[0], &y));
  complex_block(x, y);
  whole_matrix(x);
  quadratures(y);
  refusals(x);
  other_releases(x);
  systems(x);
  transposed_solves(x);
  radial_kernels(x);
  one_product(x, y);
  kernel_arithmetic(x);
  complex_wavenumbers(x);
  own_block_tree(x);
  seeds(x);
  nested_compressors(x);
  complex_quadrature(y);
  components(x, y);
  compressor_refusals(x);
  sixlr_side_free(x);
  sixlr_side_free(y);
  return failures > 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
