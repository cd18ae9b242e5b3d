/* Radial kernels, sums and products of kernels, and complex wavenumbers. */
#pragma once

#include "c_support.h"

typedef double complex (*Truth)(const double* x, const double* y);

/* Compares a product with the dense sum, and frees the kernel. */
static void expect_kernel(sixlr_kernel* kernel, const sixlr_side* x, sixlr_scalar scalar,
                          Truth truth) {
  double in[2 * kCount] = {0}, found[2 * kCount], exact[2 * kCount] = {0};
  const int parts = scalar == SIXLR_COMPLEX ? 2 : 1;
  for (int j = 0; j < kCount; ++j) {
    in[parts * j] = cos(j);
    for (int i = 0; i < kCount; ++i) {
      const double complex term = truth(places[i], places[j]) * cos(j);
      exact[parts * i] += creal(term);
      if (parts == 2) exact[2 * i + 1] += cimag(term);
    }
  }
  sixlr_matrix* matrix;
  OK(sixlr_hierarchical(kernel, x, x, 1e-9, NULL, &matrix));
  sixlr_kernel_free(kernel);
  OK(sixlr_apply(matrix, SIXLR_PLAIN, scalar, 1, in, found));
  EXPECT(relative(found, exact, parts * kCount) < 1e-7);
  sixlr_matrix_free(matrix);
}

/* It stops with *user, if that is not 0. */
static int cauchy(void* user, double t, void* out) {
  *(double*)out = 1 / (1 + t * t);
  return *(int*)user;
}

static int spiral(void* user, double t, void* out) {
  *(double complex*)out = t > 0 ? cexp(I * t) / t : NAN;
  return user != NULL;
}

static double complex true_cauchy(const double* x, const double* y) {
  return 1 / (1 + pow(distance(x, y) / 2, 2));
}

static double complex true_stretched(const double* x, const double* y) {
  return 1 / (1 + pow((x[0] - y[0]) / 2, 2) + pow(x[1] - y[1], 2) + pow((x[2] - y[2]) / 3, 2));
}

static double complex true_spiral(const double* x, const double* y) {
  const double t = distance(x, y) / 2;
  return t > 0 ? cexp(I * t) / t : 5 - 3 * I;
}

static void radial_kernels(const sixlr_side* x) {
  const double lengths[] = {2, 1, 3}, negative = -1, unknown = NAN;
  const double complex at_zero = 5 - 3 * I;
  int code = 0;
  sixlr_kernel* kernel;
  sixlr_matrix* matrix;
  OK(sixlr_kernel_radial(cauchy, &code, SIXLR_REAL, 1, lengths, NULL, &kernel));
  expect_kernel(kernel, x, SIXLR_REAL, true_cauchy);
  OK(sixlr_kernel_radial(cauchy, &code, SIXLR_REAL, 3, lengths, NULL, &kernel));
  expect_kernel(kernel, x, SIXLR_REAL, true_stretched);
  OK(sixlr_kernel_radial(spiral, NULL, SIXLR_COMPLEX, 1, lengths, &at_zero, &kernel));
  expect_kernel(kernel, x, SIXLR_COMPLEX, true_spiral);

  OK(sixlr_kernel_radial(spiral, NULL, SIXLR_COMPLEX, 1, lengths, NULL, &kernel));
  REFUSES(sixlr_hierarchical(kernel, x, x, 1e-6, NULL, &matrix), "at_zero");
  sixlr_kernel_free(kernel);
  code = 13;
  OK(sixlr_kernel_radial(cauchy, &code, SIXLR_REAL, 1, lengths, NULL, &kernel));
  FAILS(sixlr_hierarchical(kernel, x, x, 1e-6, NULL, &matrix), SIXLR_STOPPED, "13");
  sixlr_kernel_free(kernel);
  REFUSES(sixlr_kernel_radial(NULL, NULL, SIXLR_REAL, 1, lengths, NULL, &kernel), "profile is");
  REFUSES(sixlr_kernel_radial(cauchy, NULL, SIXLR_REAL, 0, lengths, NULL, &kernel), "length");
  REFUSES(sixlr_kernel_radial(cauchy, NULL, SIXLR_REAL, 1, NULL, NULL, &kernel), "lengths is");
  REFUSES(sixlr_kernel_radial(cauchy, NULL, SIXLR_REAL, 1, &negative, NULL, &kernel), "length");
  REFUSES(sixlr_kernel_radial(cauchy, NULL, SIXLR_REAL, 1, lengths, &unknown, &kernel), "at_zero");
}

/* Helmholtz3D with k = 2 + 0.5 i. */
static double complex true_wave(const double* x, const double* y) {
  return cexp(I * (2 + 0.5 * I) * distance(x, y)) * inverse_distance(x, y) / (16 * atan(1));
}

static double complex true_sum(const double* x, const double* y) {
  return 3 * true_cauchy(x, y) - 2 * exp(-distance(x, y) / 2);
}

static double complex true_multiple(const double* x, const double* y) {
  return (1 + 2 * I) * true_cauchy(x, y);
}

static double complex true_mixed(const double* x, const double* y) {
  return 3 * exp(-distance(x, y) / 2) - 2 * true_wave(x, y);
}

static double complex true_product(const double* x, const double* y) {
  return true_sum(x, y) * true_wave(x, y);
}

static void kernel_arithmetic(const sixlr_side* x) {
  const double length = 2, factors[] = {3, -2}, unknown = NAN;
  const double complex k = 2 + 0.5 * I, factor = 1 + 2 * I;
  int code = 0;
  sixlr_kernel *made[5] = {NULL}, *sum, *kernel;
  const sixlr_kernel* const* terms = (const sixlr_kernel* const*)made;
  OK(sixlr_kernel_radial(cauchy, &code, SIXLR_REAL, 1, &length, NULL, &made[0]));
  OK(sixlr_kernel_built_in("Exponential", SIXLR_REAL, 1, &length, &made[1]));
  OK(sixlr_kernel_built_in("Helmholtz3D", SIXLR_COMPLEX, 1, &k, &made[2]));
  OK(sixlr_kernel_entries32(turned_entries, NULL, SIXLR_COMPLEX, 0, 0, 0, &made[3]));
  OK(sixlr_kernel_sum(SIXLR_REAL, 2, factors, terms, &sum));
  OK(sixlr_kernel_product(sum, made[2], &kernel));
  expect_kernel(sum, x, SIXLR_REAL, true_sum);
  expect_kernel(kernel, x, SIXLR_COMPLEX, true_product);
  OK(sixlr_kernel_sum(SIXLR_COMPLEX, 1, &factor, terms, &kernel));
  expect_kernel(kernel, x, SIXLR_COMPLEX, true_multiple);
  OK(sixlr_kernel_sum(SIXLR_REAL, 2, factors, terms + 1, &kernel));
  expect_kernel(kernel, x, SIXLR_COMPLEX, true_mixed);

  REFUSES(sixlr_kernel_sum(SIXLR_REAL, 0, factors, terms, &kernel), "at least 1");
  REFUSES(sixlr_kernel_sum(SIXLR_REAL, 1, &unknown, terms, &kernel), "finite");
  REFUSES(sixlr_kernel_sum(SIXLR_REAL, 1, factors, NULL, &kernel), "terms is");
  REFUSES(sixlr_kernel_sum(SIXLR_REAL, 2, factors, terms + 2, &kernel), "only built-in");
  REFUSES(sixlr_kernel_sum(SIXLR_REAL, 2, factors, terms + 3, &kernel), "a term is NULL");
  REFUSES(sixlr_kernel_product(made[0], made[3], &kernel), "only built-in");
  REFUSES(sixlr_kernel_product(made[0], NULL, &kernel), "b is NULL");
  for (int i = 0; i < 4; ++i) sixlr_kernel_free(made[i]);
}

static int wave(void* user, int dim, sixlr_index m, const double* x, sixlr_index n, const double* y,
                void* out) {
  for (sixlr_index k = 0; k < m * n; ++k)
    ((double complex*)out)[k] = true_wave(x + dim * (k % m), y + dim * (k / m));
  return user != NULL;
}

static void complex_wavenumbers(const sixlr_side* x) {
  const double complex k = 2 + 0.5 * I;
  sixlr_kernel *plain, *kernel;
  OK(sixlr_kernel_built_in("Helmholtz3D", SIXLR_COMPLEX, 1, &k, &plain));
  REFUSES(sixlr_kernel_with_wavenumber(plain, 2, 0.5, &kernel), "sixlr_kernel_function");
  expect_kernel(plain, x, SIXLR_COMPLEX, true_wave);
  OK(sixlr_kernel_function(wave, NULL, SIXLR_COMPLEX, 1, 1, SIXLR_SYMMETRIC, 0, &plain));
  /* A wavenumber changes only the cost. This message shows that both parts reach the library. */
  REFUSES(sixlr_kernel_with_wavenumber(plain, 2, INFINITY, &kernel), "finite, not (2,inf)");
  OK(sixlr_kernel_with_wavenumber(plain, 2, 0.5, &kernel));
  sixlr_kernel_free(plain);
  expect_kernel(kernel, x, SIXLR_COMPLEX, true_wave);
  REFUSES(sixlr_kernel_with_wavenumber(NULL, 2, 0.5, &kernel), "kernel is NULL");
}

/* The potential and the field of charges at the far places. */
static void one_product(const sixlr_side* x, const sixlr_side* y) {
  double charges[kCount], values[kCount], slopes[kCount][3];
  double exact[kCount] = {0}, exact_slopes[kCount][3] = {{0}};
  for (int j = 0; j < kCount; ++j) {
    charges[j] = cos(j);
    for (int i = 0; i < kCount; ++i) {
      const double inverse = inverse_distance(places[i], far_places[j]);
      exact[i] += charges[j] * inverse;
      for (int k = 0; k < 3; ++k)
        exact_slopes[i][k] -= charges[j] * (places[i][k] - far_places[j][k]) * pow(inverse, 3);
    }
  }
  const double power = 1;
  sixlr_kernel* kernel;
  OK(sixlr_kernel_built_in("InverseDistance", SIXLR_REAL, 1, &power, &kernel));
  OK(sixlr_evaluate(kernel, x, y, SIXLR_REAL, 1, charges, values, slopes, 1e-9, NULL));
  EXPECT(relative(values, exact, kCount) < 1e-8);
  EXPECT(relative(slopes[0], exact_slopes[0], 3 * kCount) < 1e-8);
  REFUSES(sixlr_evaluate(kernel, x, y, SIXLR_REAL, 1, NULL, values, NULL, 1e-9, NULL), "v");
  sixlr_kernel_free(kernel);
}
