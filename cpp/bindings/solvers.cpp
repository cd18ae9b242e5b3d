// The operators that sums and blocks are made of, and their solvers.
#include "base/access.hpp"
#include "convert.hpp"
#include "factor/inverse.hpp"
#include "kernels/evaluator.hpp"
#include "operators/adapters.hpp"

namespace sixlr::python {
namespace {

template <class T>
Operator<T> as_scalar(const AnyOperator& given) {
  if constexpr (detail::kIsComplex<T>) {
    if (!given.is_complex()) return as_complex(std::get<0>(given.held));
  }
  return std::get<Operator<T>>(given.held);
}

template <class T>
AnyOperator combined(const std::vector<AnyOperator>& given, const std::vector<Complex>& factors) {
  std::vector<Operator<T>> operands;
  std::vector<T> weights(factors.size());
  operands.reserve(given.size());
  for (const AnyOperator& operand : given) operands.push_back(as_scalar<T>(operand));
  std::transform(factors.begin(), factors.end(), weights.begin(), detail::argument_as<T>);
  return {detail::combine(operands, weights)};
}

/// function(vectors, transpose) returns an array of the right type and shape.
template <class T>
AnyOperator python_operator(Index rows, Index cols, const py::object& function) {
  return {function_operator<T>(
      rows, cols, [function = share(function)](MatrixView<const T> in, MatrixView<T> out, Op op) {
        with_gil([&] {
          const py::array values = call(*function, to_array(in), op != Op::none);
          copy(view<const T>(values), out);
        });
      })};
}

/// The transpose flag, tol, the preconditioner, maxiter and the callback.
using SolveSettings = std::tuple<bool, double, py::object, std::optional<Index>, py::object>;

template <class T>
py::tuple solve(const Operator<T>& matrix, const py::array& b, const std::optional<py::array>& x0,
                const py::array& x, const SolveSettings& settings, const RunOptions& run) {
  const auto& [transposes, tol, preconditioner, maxiter, callback] = settings;
  SolveOptions<T> options{tol, transposes ? Op::transpose : Op::none, std::nullopt, run.progress};
  if (x0) options.x0 = view<const T>(*x0);
  if (py::isinstance<AnyOperator>(preconditioner)) {
    options.preconditioner = as_scalar<T>(preconditioner.cast<const AnyOperator&>());
  } else {
    options.preconditioner = preconditioner.cast<std::string>();
  }
  options.maxiter = maxiter;
  if (!callback.is_none()) {
    options.callback = [function = share(callback)](Index iteration, double residual) {
      with_gil([&] { call(*function, iteration, residual); });
    };
  }
  auto work = [&](MatrixView<const T> in, MatrixView<T> out) {
    return matrix.solve(in, out, options);
  };
  return as_tuple(released(work, view<const T>(b), view<T>(x)));
}

}  // namespace

void bind_solvers(py::module_& module) {
  module.def("sparse_operator", [](const SparseArrays& matrix, bool is_complex) {
    return is_complex ? AnyOperator{sparse_operator(sparse_view<Complex>(matrix))}
                      : AnyOperator{sparse_operator(sparse_view<double>(matrix))};
  });
  module.def("function_operator", [](Index rows, Index cols, const py::object& function,
                                     bool is_complex) {
    return (is_complex ? python_operator<Complex> : python_operator<double>)(rows, cols, function);
  });
  module.def("combined", [](const std::vector<AnyOperator>& operands,
                            const std::vector<Complex>& weights, bool is_complex) {
    return (is_complex ? combined<Complex> : combined<double>)(operands, weights);
  });
  module.def("flipped", [](const AnyOperator& any, bool transposes, bool conjugates) {
    return any.visit([&](const auto& op) {
      using T = ScalarOf<decltype(op)>;
      return AnyOperator{detail::Access::wrap<Operator<T>>(std::make_shared<detail::FlippedMap<T>>(
          detail::Access::impl(op), transposes, conjugates))};
    });
  });
  module.def("solver_bytes", [](const AnyOperator& any) {
    return any.visit([](const auto& op) { return detail::Access::impl(op)->cache.bytes(); });
  });
  module.def("solve",
             [](const AnyOperator& any, const py::array& b, const std::optional<py::array>& x0,
                const py::array& x, const SolveSettings& settings, const RunOptions& run) {
               return any.visit([&](const auto& op) { return solve(op, b, x0, x, settings, run); });
             });
  module.def(
      "refactorize", [](const AnyFactorization& factors, const AnyOperator& matrix,
                        const AnyKernel& kernel, const py::array& diagonal, const RunOptions& run) {
        return AnyFactorization{released(detail::refactorize<double>, std::get<0>(factors.held),
                                         std::get<0>(matrix.held), std::get<0>(kernel.held),
                                         to_vector<double>(diagonal), run)};
      });
  module.def("factorize_in_double", [](const AnyOperator& matrix, std::optional<double> tol,
                                       bool rounds_steps, const RunOptions& run) {
    using detail::Rounding;
    return AnyFactorization{released(detail::factorize<double>, std::get<0>(matrix.held), tol,
                                     rounds_steps ? Rounding::steps : Rounding::none,
                                     run.progress)};
  });
  module.def("factorize",
             [](const AnyOperator& any, std::optional<double> tol, const RunOptions& run) {
               return any.visit([&](const auto& op) {
                 return AnyFactorization{
                     released(&Operator<ScalarOf<decltype(op)>>::factorize, op, tol, run.progress)};
               });
             });
}

}  // namespace sixlr::python
