#include "convert.hpp"

namespace sixlr::python {
namespace {

py::array blocks_of(const AnyHierarchical& self) {
  std::vector<Index> numbers;
  for (const BlockInfo& block : self.visit([](const auto& matrix) { return matrix.blocks(); })) {
    numbers.insert(numbers.end(),
                   {block.first_row, block.rows, block.first_col, block.cols, block.rank});
  }
  return to_array<Index>(row_major(numbers.data(), static_cast<Index>(numbers.size()) / 5, 5));
}

}  // namespace

void bind_hierarchical(py::module_& module) {
  py::class_<AnyFactorization>(module, "Factorization")
      .def("inverse",
           [](const AnyFactorization& self) {
             return self.visit([](const auto& factors) { return AnyOperator{factors.inverse()}; });
           })
      .def("sqrt",
           [](const AnyFactorization& self) {
             return self.visit([](const auto& factors) {
               const auto root = factors.sqrt();
               return std::pair(AnyOperator{root}, AnyOperator{root.inverse()});
             });
           })
      .def("slogdet", [](const AnyFactorization& self) {
        return self.visit([](const auto& factors) -> py::tuple {
          const auto determinant = factors.slogdet();
          return py::make_tuple(determinant.sign, determinant.logarithm);
        });
      });

  py::class_<AnyHierarchical>(module, "Hierarchical")
      .def("operator",
           [](const AnyHierarchical& self) {
             return self.visit([](const auto& matrix) { return AnyOperator{matrix}; });
           })
      .def("blocks", blocks_of)
      .def("lstsq",
           [](const AnyHierarchical& self, const py::array& b, const py::array& x, double damp,
              double tol, const RunOptions& run) {
             return self.visit([&](const auto& matrix) {
               using T = ScalarOf<decltype(matrix)>;
               return as_tuple(released(&Hierarchical<T>::lstsq, matrix, view<const T>(b),
                                        view<T>(x), damp, tol, run.progress));
             });
           })
      .def("with_diagonal", [](const AnyHierarchical& self, const py::array& diagonal) {
        return self.visit([&](const auto& matrix) {
          return AnyHierarchical{
              matrix.with_diagonal(to_vector<ScalarOf<decltype(matrix)>>(diagonal))};
        });
      });

  module.def("evaluate", [](const AnyKernel& any, const py::object& x, const py::object& y,
                            const py::array& v, const py::array& out,
                            const std::optional<py::array>& gradient, double tol,
                            const RunOptions& run) {
    any.visit([&](const auto& kernel) {
      using T = ScalarOf<decltype(kernel)>;
      EvaluateOptions<T> options{run};
      if (gradient) options.gradient = view<T>(*gradient);
      released(evaluate<T>, kernel, side(x), side(y), view<const T>(v), view<T>(out), tol, options);
    });
  });

  module.def("hierarchical", [](const AnyKernel& any, const py::object& x, const py::object& y,
                                double tol, const Settings& settings, const RunOptions& run) {
    return any.visit([&](const auto& kernel) {
      const auto options = hierarchical_options<ScalarOf<decltype(kernel)>>(settings, run);
      auto build = [&](const Side& rows, const Side& cols) {
        return hierarchical(kernel, rows, cols, tol, options);
      };
      return AnyHierarchical{released(build, side(x), side(y))};
    });
  });
}

}  // namespace sixlr::python
