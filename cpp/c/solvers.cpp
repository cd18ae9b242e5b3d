// The solvers, and their options.
#include <cstddef>

#include "handles.hpp"

namespace sixlr::c {
namespace {

/// All that the call without a size writes, for good: a program of any age has room for it.
constexpr std::size_t kFirstSolveReportBytes =
    offsetof(sixlr_solve_report, seconds) + sizeof(double);

Progress progress_of(const sixlr_options* options) {
  return options == nullptr ? Progress() : options->progress;
}

template <class T>
SolveOptions<T> solve_options(double tol, const sixlr_options* given) {
  SolveOptions<T> options{tol, Op::none, std::nullopt, progress_of(given)};
  if (given == nullptr) return options;
  options.preconditioner = given->preconditioner;
  if (given->inverse) options.preconditioner = as_scalar<T>(*given->inverse, "preconditioner");
  options.op = op_of(given->number<int>("op").value_or(SIXLR_PLAIN));
  options.maxiter = given->number<Index>("maxiter");
  options.callback = given->callback;
  return options;
}

/// Returns the warning.
std::string write_report(const SolveReport& done, sixlr_solve_report* report, std::size_t size) {
  sixlr_solve_report values{done.iterations, done.preconditioned_iterations,
                            done.residual,   done.kernel_residual,
                            done.seconds,    {}};
  done.preconditioner.copy(values.preconditioner, sizeof values.preconditioner - 1);
  if (report != nullptr) write_sized(values, report, size);
  return done.warning;
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_options_set_preconditioner(sixlr_options* options, const char* name,
                                              const sixlr_matrix* inverse) {
  return guarded([&] {
    require((name == nullptr) != (inverse == nullptr),
            "a preconditioner has a name or is a matrix, and the other must be NULL");
    present(options, "options").preconditioner = name == nullptr ? "" : name;
    options->inverse = inverse == nullptr ? std::nullopt : std::optional(*inverse);
  });
}

sixlr_status sixlr_options_set_callback(sixlr_options* options, sixlr_callback callback,
                                        void* user) {
  return guarded([&] {
    present(options, "options").callback = [=](Index iteration, double residual) {
      if (callback != nullptr) stop_unless_zero(callback(user, iteration, residual));
    };
  });
}

sixlr_status sixlr_factorize(const sixlr_matrix* matrix, double tol, const sixlr_options* options,
                             sixlr_matrix** inverse) {
  auto factorize = [&](const auto& op) {
    return sixlr_matrix{
        Stored(op.factorize(tol == 0 ? std::nullopt : std::optional(tol), progress_of(options)))};
  };
  return with_warning(created(inverse, [&] { return with_operator(matrix, factorize); }), inverse);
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
  auto solve = [&](const auto& op) {
    using T = ScalarOf<decltype(op)>;
    require_scalar<T>(scalar);
    require(op.rows() == op.cols(), "sixlr_solve needs a square matrix, not one of ", op.rows(),
            " x ", op.cols(), "; sixlr_lstsq takes a result of sixlr_hierarchical of any shape");
    SolveOptions<T> settings = solve_options<T>(tol, options);
    if (x0 != nullptr) settings.x0 = columns<T>(x0, op.rows(), count);
    return write_report(
        op.solve(columns<T>(b, op.rows(), count), columns<T>(x, op.rows(), count), settings),
        report, size);
  };
  return guarded([&] { return with_operator(matrix, solve); });
}

sixlr_status sixlr_lstsq(const sixlr_matrix* matrix, sixlr_scalar scalar, sixlr_index count,
                         const void* b, void* x, double damp, double tol,
                         const sixlr_options* options, sixlr_solve_report* report, size_t size) {
  auto solve = [&](const auto& whole) {
    using T = ScalarOf<decltype(whole)>;
    require_scalar<T>(scalar);
    require(options == nullptr || options->number<int>("op").value_or(SIXLR_PLAIN) == SIXLR_PLAIN,
            "op is an option of sixlr_solve only");
    return write_report(
        whole.lstsq(columns<T>(b, whole.rows(), count), columns<T>(x, whole.cols(), count), damp,
                    tol, progress_of(options)),
        report, size);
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
