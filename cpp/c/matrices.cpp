// What is done with a finished matrix.
#include <cstddef>
#include <cstring>

#include "boundary.hpp"

namespace sixlr::c {
namespace {

template <class T>
const Operator<T>* operator_of(const Stored& held) {
  if (const auto* block = std::get_if<LowRank<T>>(&held)) return block;
  if (const auto* whole = std::get_if<Hierarchical<T>>(&held)) return whole;
  const auto* factors = std::get_if<Factorization<T>>(&held);
  return factors == nullptr ? nullptr : &factors->inverse();
}

/// Returns visit(its operator).
template <class Visit>
auto with_operator(const sixlr_matrix* matrix, const Visit& visit) {
  const Stored& held = present(matrix, "the matrix").held;
  const Operator<double>* real = operator_of<double>(held);
  return real != nullptr ? visit(*real) : visit(present(operator_of<Complex>(held), "the matrix"));
}

template <class Handle>
using ScalarOf = typename std::decay_t<Handle>::Scalar;

/// Returns visit(it, as that kind), which only `maker` makes.
template <template <class> class Kind, class Visit>
auto with_kind(const sixlr_matrix* matrix, const char* maker, const Visit& visit) {
  return with_operator(matrix, [&](const auto& op) {
    const auto* found = std::get_if<Kind<ScalarOf<decltype(op)>>>(&matrix->held);
    if (found == nullptr) reject("this call takes a result of ", maker);
    return visit(*found);
  });
}

template <class T>
void require_scalar(sixlr_scalar scalar) {
  require(is_complex(scalar) == detail::kIsComplex<T>, "the matrix is ",
          detail::kIsComplex<T> ? "complex, so scalar must be SIXLR_COMPLEX"
                                : "real, so scalar must be SIXLR_REAL");
}

template <class T>
MatrixView<T> columns(void* data, Index rows, Index count) {
  return column_major(static_cast<T*>(data), rows, count);
}

template <class T>
MatrixView<const T> columns(const void* data, Index rows, Index count) {
  return column_major(static_cast<const T*>(data), rows, count);
}

// All that the calls without a size write, for good: a program of any age has room for it.
constexpr std::size_t kFirstReportBytes = offsetof(sixlr_report, scalar) + sizeof(sixlr_scalar);
constexpr std::size_t kFirstSolveReportBytes =
    offsetof(sixlr_solve_report, seconds) + sizeof(double);

/// The caller's struct may be an earlier release's, or a later one's, whose other members get 0.
/// So new members must start past the padding, which is copied too.
template <class Struct>
void write_sized(const Struct& values, Struct* out, std::size_t size) {
  std::memset(out, 0, size);
  std::memcpy(out, &values, std::min(size, sizeof values));
}

Progress progress_of(const sixlr_options* options) {
  return options == nullptr ? Progress() : options->progress;
}

}  // namespace

sixlr_status with_warning(sixlr_status status, sixlr_matrix* const* made) noexcept {
  sixlr_report unused;
  return status == SIXLR_OK ? sixlr_describe(*made, &unused) : status;
}

}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_factorize(const sixlr_matrix* matrix, double tol, const sixlr_options* options,
                             sixlr_matrix** inverse) {
  auto factorize = [&](const auto& whole) {
    return sixlr_matrix{
        whole.factorize(tol == 0 ? std::nullopt : std::optional(tol), progress_of(options))};
  };
  return with_warning(
      created(inverse,
              [&] { return with_kind<Hierarchical>(matrix, "sixlr_hierarchical", factorize); }),
      inverse);
}

sixlr_status sixlr_describe(const sixlr_matrix* matrix, sixlr_report* report) {
  return sixlr_describe_sized(matrix, report, kFirstReportBytes);
}

sixlr_status sixlr_describe_sized(const sixlr_matrix* matrix, sixlr_report* report, size_t size) {
  auto describe = [&](const auto& op) {
    using T = ScalarOf<decltype(op)>;
    const auto* block = std::get_if<LowRank<T>>(&matrix->held);
    const Report& built = op.report();
    write_sized({op.rows(), op.cols(), block == nullptr ? -1 : block->rank(), op.nbytes(),
                 built.evaluations, built.error, built.seconds,
                 detail::kIsComplex<T> ? SIXLR_COMPLEX : SIXLR_REAL},
                &present(report, "report"), size);
    return std::string_view(built.warning);
  };
  return guarded([&] { return with_operator(matrix, describe); });
}

sixlr_status sixlr_steps(const sixlr_matrix* matrix) {
  auto join = [](const auto& op) {
    std::string lines;
    for (const std::string& step : op.report().steps) lines += (lines.empty() ? "" : "\n") + step;
    return lines;
  };
  return guarded([&] { return with_operator(matrix, join); });
}

sixlr_status sixlr_apply(const sixlr_matrix* matrix, int op, sixlr_scalar scalar, sixlr_index count,
                         const void* in, void* out) {
  auto apply = [&](const auto& map) {
    using T = ScalarOf<decltype(map)>;
    require_scalar<T>(scalar);
    require(op >= SIXLR_PLAIN && op <= SIXLR_ADJOINT,
            "op must be SIXLR_PLAIN, SIXLR_TRANSPOSE or SIXLR_ADJOINT, not ", op);
    const bool is_plain = op == SIXLR_PLAIN;
    map.apply(columns<T>(in, is_plain ? map.cols() : map.rows(), count),
              columns<T>(out, is_plain ? map.rows() : map.cols(), count), static_cast<Op>(op));
  };
  return guarded([&] { with_operator(matrix, apply); });
}

sixlr_status sixlr_factors(const sixlr_matrix* block, sixlr_scalar scalar, void* u, void* v) {
  auto write = [&](const auto& held) {
    using T = ScalarOf<decltype(held)>;
    require_scalar<T>(scalar);
    held.factors(columns<T>(u, held.rows(), held.rank()),
                 columns<T>(v, held.cols(), held.rank()).transposed());
  };
  return guarded([&] { with_kind<LowRank>(block, "sixlr_low_rank", write); });
}

sixlr_status sixlr_solve(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                         const void* b, const void* x0, void* x, double tol,
                         const sixlr_options* options, sixlr_solve_report* report) {
  return sixlr_solve_sized(matrix, scalar, count, b, x0, x, tol, options, report,
                           kFirstSolveReportBytes);
}

sixlr_status sixlr_solve_sized(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                               const void* b, const void* x0, void* x, double tol,
                               const sixlr_options* options, sixlr_solve_report* report,
                               size_t size) {
  auto solve = [&](const auto& whole) {
    using T = ScalarOf<decltype(whole)>;
    require_scalar<T>(scalar);
    const MatrixView<const T> sides = columns<T>(b, whole.rows(), count);
    const MatrixView<T> solution = columns<T>(x, whole.rows(), count);
    const SolveReport done = x0 == nullptr ? whole.solve(sides, solution, tol, progress_of(options))
                                           : whole.solve(sides, columns<T>(x0, whole.rows(), count),
                                                         solution, tol, progress_of(options));
    if (report != nullptr) {
      write_sized({done.iterations, done.preconditioned_iterations, done.residual,
                   done.kernel_residual, done.seconds},
                  report, size);
    }
    return done.warning;
  };
  return guarded([&] { return with_kind<Hierarchical>(matrix, "sixlr_hierarchical", solve); });
}

sixlr_status sixlr_slogdet(const sixlr_matrix* inverse, sixlr_scalar scalar, void* sign,
                           double* logarithm) {
  auto write = [&](const auto& factors) {
    using T = ScalarOf<decltype(factors)>;
    require_scalar<T>(scalar);
    const LogDeterminant<T> determinant = factors.slogdet();
    present(static_cast<T*>(sign), "sign") = determinant.sign;
    present(logarithm, "logarithm") = determinant.logarithm;
    return std::string_view(factors.report().warning);
  };
  return guarded([&] { return with_kind<Factorization>(inverse, "sixlr_factorize", write); });
}

sixlr_status sixlr_save(const char* path, const sixlr_matrix* matrix) {
  return guarded([&] { save(&present(path, "path"), present(matrix, "the matrix").held); });
}

sixlr_status sixlr_load(const char* path, const sixlr_kernel* kernel, sixlr_matrix** matrix) {
  auto read = [&] {
    auto as_host = [](const auto& held) { return HostKernel(held); };
    Stored held = load(&present(path, "path"),
                       kernel == nullptr ? HostKernel() : std::visit(as_host, kernel->held));
    require(operator_of<double>(held) != nullptr || operator_of<Complex>(held) != nullptr,
            "the file holds a Skeleton, which only C++ and Python can use");
    return sixlr_matrix{std::move(held)};
  };
  return with_warning(created(matrix, read), matrix);
}

void sixlr_matrix_free(sixlr_matrix* matrix) { delete matrix; }
