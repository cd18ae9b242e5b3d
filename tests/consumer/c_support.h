/* The points, the checks and the true entries that the parts of c_host.c share. */
#pragma once

#include <complex.h>
#include <math.h>
#include <sixlr/sixlr.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { kCount = 400 };
static double places[kCount][3], far_places[kCount][3];
static int failures = 0;

static void expect(int holds, const char* file, int line) {
  if (!holds) printf("FAILED: %s:%d: %s\n", file, line, sixlr_message());
  failures += !holds;
}
#define EXPECT(condition) expect(condition, __FILE__, __LINE__)
#define OK(call) EXPECT((call) == SIXLR_OK)
#define FAILS(call, status, words) EXPECT((call) == (status) && strstr(sixlr_message(), words))
#define REFUSES(call, words) FAILS(call, SIXLR_BAD_ARGUMENT, words)

static double distance(const double* x, const double* y) {
  return hypot(hypot(x[0] - y[0], x[1] - y[1]), x[2] - y[2]);
}

static double inverse_distance(const double* x, const double* y) {
  const double r = distance(x, y);
  return r > 0 ? 1 / r : 0;
}

static double relative(const double* found, const double* exact, int count) {
  double error = 0, norm = 0;
  for (int i = 0; i < count; ++i) {
    error = hypot(error, found[i] - exact[i]);
    norm = hypot(norm, exact[i]);
  }
  return error / norm;
}

/* An entry of a complex matrix on the places that is not symmetric. */
static double complex turned(sixlr_index i, sixlr_index j) {
  return cexp(I * places[i][0]) * inverse_distance(places[i], places[j]);
}

/* From 0. It adds to `out`, which must start as zeros. */
static int turned_entries(void* user, int32_t m, const int32_t* rows, int32_t n,
                          const int32_t* cols, void* out) {
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < m; ++i) ((double complex*)out)[i + j * m] += turned(rows[i], cols[j]);
  }
  return user == NULL ? 0 : *(int*)user;
}
