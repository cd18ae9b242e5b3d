#include "sixlr/bem.hpp"

#include "convert.hpp"

namespace sixlr::python {

void bind_bem(py::module_& module) {
  using bem::Space;
  py::class_<Space>(module, "Space")
      .def(py::init([](const py::array& vertices, const py::array& faces, int basis) {
        return Space(view<const double>(vertices), view<const Index>(faces),
                     static_cast<bem::Basis>(basis));
      }))
      .def("size", &Space::size)
      .def("points", [](const Space& self) { return to_array(self.points()); })
      .def("normals", [](const Space& self) { return to_array(self.normals()); })
      .def("project", [](const Space& self, const py::array& values, const py::array& out) {
        self.project(view<const double>(values), view<double>(out));
      });

  module.def("layer_operator", [](const AnyKernel& any, const Space& trial, const py::object& test,
                                  const py::array& factors, double tol, std::optional<bool> store,
                                  const RunOptions& run) {
    return any.visit([&](const auto& kernel) {
      using T = ScalarOf<decltype(kernel)>;
      const std::vector<T> f = to_vector<T>(factors);
      auto build = [&](const auto& rows) {
        return bem::layer_operator(kernel, trial, rows, {f[0], f[1], f[2], f[3], f[4]}, tol,
                                   {run, store});
      };
      return AnyHierarchical{py::isinstance<Space>(test)
                                 ? released(build, test.cast<Space>())
                                 : released(build, view<const double>(test))};
    });
  });
}

}  // namespace sixlr::python
