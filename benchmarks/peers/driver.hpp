// The C interface through which native.py times compiled code. Each driver is a shared library of
// its own. The kernel is 1/r, points are rows of `dim` numbers, and vectors are column-major.
#pragma once

#include <cstdint>

/// A list of compressed matrices.
struct Matrices;

extern "C" {

/// Compresses `count` blocks in a loop on one thread. Each takes the next n points of x and of y.
Matrices* compress_blocks(double* x, double* y, int count, int n, int dim, double tol);

/// out = matrices[index] in. The input may be permuted during the call.
void multiply(Matrices* matrices, int index, double* in, double* out, int columns);

std::int64_t held_bytes(const Matrices* matrices);

void release(Matrices* matrices);
}
