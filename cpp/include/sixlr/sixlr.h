/* The C interface, in the shared library sixlr::c. docs/c.md is its manual; sixlr.f90 declares the
 * same for Fortran. The contracts are those of the C++ functions with the same names.
 *
 * Arrays are contiguous. Matrices and sets of vectors are column-major, and a point's coordinates
 * lie together. A `void*` holds doubles, or pairs of them, as its `sixlr_scalar` says. `base` is
 * what an array of indices counts from: 0, or 1 as in Fortran. Inputs are copied.
 *
 * A function that can fail returns a status, and sets a handle that it was to make to NULL. Handles
 * may be freed in any order, and all but options and compressed blocks may be used by several
 * threads at once. */
#ifndef SIXLR_SIXLR_H
#define SIXLR_SIXLR_H

/* NOLINTBEGIN(modernize-*,performance-enum-size,readability-identifier-naming): this is C. */
#include <stddef.h>
#include <stdint.h>

/* Of this header. */
#define SIXLR_VERSION_MAJOR 0
#define SIXLR_VERSION_MINOR 1
#define SIXLR_VERSION_PATCH 0

#ifdef __cplusplus
extern "C" {
#endif

/* Of the library that is running, which may be later. Any of the three may be NULL. */
void sixlr_version(int* major, int* minor, int* patch);

typedef int64_t sixlr_index;

typedef int sixlr_status;
enum {
  SIXLR_OK = 0,
  SIXLR_BAD_ARGUMENT = 1,
  SIXLR_NO_MEMORY = 2,
  SIXLR_TOLERANCE_ERROR = 3,
  SIXLR_CONVERGENCE_ERROR = 4,
  SIXLR_SINGULAR_ERROR = 5,
  SIXLR_FORMAT_ERROR = 6,
  SIXLR_FILE_ERROR = 7,
  SIXLR_STOPPED = 8, /* A callback returned something other than 0. */
  SIXLR_OTHER_ERROR = 9
};

/* Of this thread's last call that returned a status, and valid until its next one: the cause of a
 * failure; or after SIXLR_OK a warning, which is mostly empty. Its numbers count from 0. */
const char* sixlr_message(void);

typedef int sixlr_scalar;
enum { SIXLR_REAL = 1, SIXLR_COMPLEX = 2 };

/* Compressed rows: `offsets` has rows + 1 numbers. They and `columns` count from `base`. */
typedef struct {
  sixlr_index rows;
  sixlr_index cols;
  const sixlr_index* offsets;
  const sixlr_index* columns;
  const void* values;
  sixlr_scalar scalar;
  int base;
} sixlr_sparse;

/* Kernels. A callback's `user` must stay valid while anything made from its kernel is in use. */

typedef struct sixlr_kernel sixlr_kernel;

/* Each writes the block between m and n points, or rows and columns, to `out`, which starts as
 * zeros. With components (p, q), it has m p rows and n q columns, interleaved by point. */
typedef int (*sixlr_function)(void* user, int dim, sixlr_index m, const double* x, sixlr_index n,
                              const double* y, void* out);
typedef int (*sixlr_entries)(void* user, sixlr_index m, const sixlr_index* rows, sixlr_index n,
                             const sixlr_index* cols, void* out);
typedef int (*sixlr_entries32)(void* user, int32_t m, const int32_t* rows, int32_t n,
                               const int32_t* cols, void* out);
/* Writes one number, f(t), to `out`. Where f is undefined, it writes NaN and returns 0. */
typedef int (*sixlr_profile)(void* user, double t, void* out);

/* What is declared of a callback: a sum of these, and its wavenumber or 0, as in
 * kernels::CallbackOptions. */
enum {
  SIXLR_CONCURRENT = 1,
  SIXLR_SYMMETRIC = 2,
  SIXLR_CHEAP = 4,
  SIXLR_TRANSLATION_INVARIANT = 8,
  SIXLR_RADIAL = 16
};

/* One of kernels.def, such as "Laplace3D", with all of its `count` arguments. */
sixlr_status sixlr_kernel_built_in(const char* name, sixlr_scalar scalar, int count,
                                   const void* arguments, sixlr_kernel** kernel);
/* `wavenumber` is the real part of k if the kernel oscillates like exp(i k r), and otherwise 0. */
sixlr_status sixlr_kernel_function(sixlr_function function, void* user, sixlr_scalar scalar, int p,
                                   int q, int declared, double wavenumber, sixlr_kernel** kernel);
sixlr_status sixlr_kernel_entries(sixlr_entries entries, void* user, sixlr_scalar scalar, int base,
                                  int declared, double wavenumber, sixlr_kernel** kernel);
/* It serves wherever a kernel of sixlr_kernel_entries does. */
sixlr_status sixlr_kernel_entries32(sixlr_entries32 entries, void* user, sixlr_scalar scalar,
                                    int base, int declared, double wavenumber,
                                    sixlr_kernel** kernel);
/* A copy of a kernel of those three calls, with a complex k as its wavenumber. */
sixlr_status sixlr_kernel_with_wavenumber(const sixlr_kernel* kernel, double real, double imaginary,
                                          sixlr_kernel** result);
/* f(r / length), as kernels::Radial. There is one length, or one for each axis. `at_zero` is the
 * value where x = y, or NULL for f(0). */
sixlr_status sixlr_kernel_radial(sixlr_profile profile, void* user, sixlr_scalar scalar, int count,
                                 const double* lengths, const void* at_zero, sixlr_kernel** kernel);
/* These two take built-in and radial kernels, and their own results. They work entry by entry, and
 * give a complex kernel if any input is complex. `scalar` is the factors' type. */
sixlr_status sixlr_kernel_sum(sixlr_scalar scalar, sixlr_index count, const void* factors,
                              const sixlr_kernel* const* terms, sixlr_kernel** sum);
sixlr_status sixlr_kernel_product(const sixlr_kernel* a, const sixlr_kernel* b,
                                  sixlr_kernel** product);
void sixlr_kernel_free(sixlr_kernel* kernel);

/* The rows or the columns of a matrix: points, or the three kinds of Quadrature. */

typedef struct sixlr_side sixlr_side;

enum { SIXLR_CONSTANT = 0, SIXLR_LINEAR = 1 };

sixlr_status sixlr_side_points(int dim, sixlr_index count, const double* points, sixlr_side** side);
/* `offsets` has unknowns + 1 numbers. `normals` may be NULL. */
sixlr_status sixlr_side_quadrature(int dim, sixlr_index count, const double* points,
                                   const double* weights, sixlr_index unknowns,
                                   const sixlr_index* offsets, int base, const double* normals,
                                   sixlr_side** side);
/* One of `values` and `gradients` may be NULL. */
sixlr_status sixlr_side_from_matrix(int dim, sixlr_index count, const double* points,
                                    const sixlr_sparse* values, const sixlr_sparse* gradients,
                                    sixlr_side** side);
/* A face's three vertices lie together. `basis` is SIXLR_CONSTANT or SIXLR_LINEAR. */
sixlr_status sixlr_side_from_triangles(sixlr_index vertex_count, const double* vertices,
                                       sixlr_index face_count, const sixlr_index* faces, int base,
                                       int order, int derivative, int basis, sixlr_side** side);
void sixlr_side_free(sixlr_side* side);

/* Options. NULL stands for the defaults. A call refuses those that are for another. */

typedef struct sixlr_options sixlr_options;

/* Told the current stage, and the fraction of it that is done. */
typedef int (*sixlr_progress)(void* user, const char* stage, double fraction);

sixlr_status sixlr_options_create(sixlr_options** options);
/* "threads", "seed" or "store"; for a block "rank", "max_rank" or "atol"; for a whole matrix
 * "leaf_size" or "eta"; for sixlr_solve "maxiter", or "op" to solve op(A) x = b. */
sixlr_status sixlr_options_set(sixlr_options* options, const char* name, double value);
/* One number for all rows, or one for each. */
sixlr_status sixlr_options_set_diagonal(sixlr_options* options, sixlr_scalar scalar,
                                        sixlr_index count, const void* diagonal);
sixlr_status sixlr_options_set_correction(sixlr_options* options, const sixlr_sparse* correction);
/* A kernel of sixlr_kernel_entries, which gives the blocks that are not compressed. */
sixlr_status sixlr_options_set_near(sixlr_options* options, const sixlr_kernel* entries);
sixlr_status sixlr_options_set_progress(sixlr_options* options, sixlr_progress progress,
                                        void* user);
void sixlr_options_free(sixlr_options* options);

/* Blocks, whole matrices, factorizations and their sums. A matrix is complex if any of its inputs
 * is, and calls on it must say so. */

typedef struct sixlr_matrix sixlr_matrix;

/* Later releases may append members to both reports. Only the calls that take the struct's `size`
 * will fill those; they write no more than that, and 0 where the library is older than the header.
 */
typedef struct {
  sixlr_index rows;
  sixlr_index cols;
  sixlr_index rank; /* -1 unless it is a block with factors. */
  sixlr_index bytes;
  sixlr_index evaluations;
  double error;
  double seconds;
  sixlr_scalar scalar;
} sixlr_report;

typedef struct {
  sixlr_index iterations;
  sixlr_index preconditioned_iterations;
  double residual;
  double kernel_residual;
  double seconds;
  char preconditioner[16]; /* Its name. Only calls with a size fill it. */
} sixlr_solve_report;

enum { SIXLR_PLAIN = 0, SIXLR_TRANSPOSE = 1, SIXLR_ADJOINT = 2 };

sixlr_status sixlr_low_rank(const sixlr_kernel* kernel, const sixlr_side* x, const sixlr_side* y,
                            double tol, const sixlr_options* options, sixlr_matrix** block);
sixlr_status sixlr_hierarchical(const sixlr_kernel* kernel, const sixlr_side* x,
                                const sixlr_side* y, double tol, const sixlr_options* options,
                                sixlr_matrix** matrix);

/* out = K(x, y) v for `count` vectors, by the quickest way to a single product. Unless `gradient`
 * is NULL, it receives the derivatives in x: for each number of `out`, one for each axis. `scalar`
 * is that of all three arrays, and may be complex under a real kernel. The options are "threads",
 * "seed" and the progress callback. */
sixlr_status sixlr_evaluate(const sixlr_kernel* kernel, const sixlr_side* x, const sixlr_side* y,
                            sixlr_scalar scalar, sixlr_index count, const void* v, void* out,
                            void* gradient, double tol, const sixlr_options* options);

/* Sums and block matrices share their parts, and have both solvers. They cannot be saved. */

/* Writes op(A) in to `out`, which starts as zeros, for `count` vectors. `op` is never the adjoint.
 */
typedef int (*sixlr_product)(void* user, int op, sixlr_index count, const void* in, void* out);
sixlr_status sixlr_matrix_sparse(const sixlr_sparse* entries, sixlr_matrix** matrix);
sixlr_status sixlr_matrix_dense(sixlr_scalar scalar, sixlr_index rows, sixlr_index cols,
                                const void* entries, sixlr_matrix** matrix);
sixlr_status sixlr_matrix_function(sixlr_product product, void* user, sixlr_scalar scalar,
                                   sixlr_index rows, sixlr_index cols, sixlr_matrix** matrix);
sixlr_status sixlr_matrix_transpose(const sixlr_matrix* matrix, int op, sixlr_matrix** result);
/* The sum of `count` terms, each times its factor. `scalar` is the factors' type. */
sixlr_status sixlr_sum(sixlr_scalar scalar, sixlr_index count, const void* factors,
                       const sixlr_matrix* const* terms, sixlr_matrix** sum);
/* `blocks` is column-major too, with NULL for zeros. */
sixlr_status sixlr_block(int rows, int cols, const sixlr_matrix* const* blocks,
                         sixlr_matrix** matrix);

/* Options of sixlr_solve, which builds ignore. */

/* Told of each iteration, and its relative residual. */
typedef int (*sixlr_callback)(void* user, sixlr_index iteration, double residual);
/* By its name, such as "sparse", or as an approximate inverse. The other must be NULL. */
sixlr_status sixlr_options_set_preconditioner(sixlr_options* options, const char* name,
                                              const sixlr_matrix* inverse);
sixlr_status sixlr_options_set_callback(sixlr_options* options, sixlr_callback callback,
                                        void* user);

/* The result stands for the inverse, so sixlr_apply solves with it, for any op. A `tol` of 0 is the
 * matrix's own. Of the options, only the progress callback is used here and in sixlr_lstsq. */
sixlr_status sixlr_factorize(const sixlr_matrix* matrix, double tol, const sixlr_options* options,
                             sixlr_matrix** inverse);
/* The message then has the matrix's warning. */
sixlr_status sixlr_describe(const sixlr_matrix* matrix, sixlr_report* report);
sixlr_status sixlr_describe_sized(const sixlr_matrix* matrix, sixlr_report* report, size_t size);
/* The message then has what a build or a factorization did and why, one step to a line. */
sixlr_status sixlr_steps(const sixlr_matrix* matrix);

/* out = op(A) in, for `count` vectors. */
sixlr_status sixlr_apply(const sixlr_matrix* matrix, int op, sixlr_scalar scalar, sixlr_index count,
                         const void* in, void* out);
/* Writes min(rows, cols) numbers. */
sixlr_status sixlr_diagonal(const sixlr_matrix* matrix, sixlr_scalar scalar, void* out);
/* A block as u v^T, where each has `rank` columns. v is never conjugated. */
sixlr_status sixlr_factors(const sixlr_matrix* block, sixlr_scalar scalar, void* u, void* v);
/* By iterations. The first guess `x0` may be NULL or x, and `report` may be NULL. */
sixlr_status sixlr_solve(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                         const void* b, const void* x0, void* x, double tol,
                         const sixlr_options* options, sixlr_solve_report* report);
sixlr_status sixlr_solve_sized(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                               const void* b, const void* x0, void* x, double tol,
                               const sixlr_options* options, sixlr_solve_report* report,
                               size_t size);
/* For a whole matrix of any shape. `report` may be NULL. */
sixlr_status sixlr_lstsq(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                         const void* b, void* x, double damp, double tol,
                         const sixlr_options* options, sixlr_solve_report* report, size_t size);
/* From a result of sixlr_factorize: the determinant of the matrix that it was made from. */
sixlr_status sixlr_slogdet(const sixlr_matrix* inverse, sixlr_scalar scalar, void* sign,
                           double* logarithm);

sixlr_status sixlr_save(const char* path, const sixlr_matrix* matrix);
/* `kernel` is the host's own, or NULL. */
sixlr_status sixlr_load(const char* path, const sixlr_kernel* kernel, sixlr_matrix** matrix);
void sixlr_matrix_free(sixlr_matrix* matrix);

/* For a host that keeps its own block tree and storage, as BlockCompressor and CompressedBlock. */

typedef struct sixlr_compressor sixlr_compressor;
/* One block, for one thread at a time. It holds work space, so free it once it is written out. */
typedef struct sixlr_compressed sixlr_compressed;

/* In place of a rank: no factors within `max_rank` meet the tolerance, so store the entries. */
enum { SIXLR_DENSE = -1 };

/* The whole matrix K(x, y), whose rows and columns count from `base` in the calls below. The
 * options are "atol" and "seed". */
sixlr_status sixlr_compressor_create(const sixlr_kernel* kernel, const sixlr_side* x,
                                     const sixlr_side* y, int base, double tol,
                                     const sixlr_options* options, sixlr_compressor** compressor);
void sixlr_compressor_free(sixlr_compressor* compressor);

/* Each compresses a block of m rows and n columns on the calling thread, and gives its rank or
 * SIXLR_DENSE. If `max_rank` is NULL, factors may take as much memory as the entries. */
sixlr_status sixlr_compress(const sixlr_compressor* compressor, sixlr_index m,
                            const sixlr_index* rows, sixlr_index n, const sixlr_index* cols,
                            sixlr_index* rank, sixlr_compressed** block,
                            const sixlr_index* max_rank);
sixlr_status sixlr_compress32(const sixlr_compressor* compressor, int32_t m, const int32_t* rows,
                              int32_t n, const int32_t* cols, int32_t* rank,
                              sixlr_compressed** block, const int32_t* max_rank);
sixlr_status sixlr_compress_range(const sixlr_compressor* compressor, sixlr_index m,
                                  sixlr_index first_row, sixlr_index n, sixlr_index first_col,
                                  sixlr_index* rank, sixlr_compressed** block,
                                  const sixlr_index* max_rank);

/* As sixlr_factors: u is m by rank, and v is n by rank. A dense block has none. */
sixlr_status sixlr_compressed_factors(const sixlr_compressed* block, sixlr_scalar scalar, void* u,
                                      void* v);
/* The m by n true entries of any block. The kernel is asked only for those that were not kept. */
sixlr_status sixlr_compressed_entries(const sixlr_compressed* block, sixlr_scalar scalar,
                                      void* out);
/* `bytes` is the size of the factors, or of a dense block's entries. `seconds` is 0. */
sixlr_status sixlr_compressed_describe(const sixlr_compressed* block, sixlr_report* report,
                                       size_t size);
void sixlr_compressed_free(sixlr_compressed* block);

#ifdef __cplusplus
}
#endif
/* NOLINTEND(modernize-*,performance-enum-size,readability-identifier-naming) */

#endif
