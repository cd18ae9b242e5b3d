#include "convert.hpp"

namespace sixlr::python {

void bind_operator(py::module_& module) {
  py::class_<Report>(module, "Report")
      .def_readonly("error", &Report::error)
      .def_readonly("evaluations", &Report::evaluations)
      .def_readonly("seconds", &Report::seconds)
      .def_readonly("warning", &Report::warning)
      .def_readonly("steps", &Report::steps)
      .def_readonly("nodes", &Report::nodes)
      .def_readonly("candidates", &Report::candidates);

  py::class_<AnyOperator>(module, "Operator")
      .def_property_readonly("is_complex", &AnyOperator::is_complex)
      .def("shape",
           [](const AnyOperator& self) {
             return self.visit([](const auto& op) { return std::pair(op.rows(), op.cols()); });
           })
      .def("nbytes",
           [](const AnyOperator& self) {
             return self.visit([](const auto& op) { return op.nbytes(); });
           })
      .def("report",
           [](const AnyOperator& self) {
             return self.visit([](const auto& op) { return op.report(); });
           })
      .def("apply",
           [](const AnyOperator& self, const py::array& in, const py::array& out, bool transpose) {
             self.visit([&](const auto& op) {
               using T = ScalarOf<decltype(op)>;
               released(&Operator<T>::apply, op, view<const T>(in), view<T>(out),
                        transpose ? Op::transpose : Op::none);
             });
           })
      .def("diagonal",
           [](const AnyOperator& self) {
             return self.visit([](const auto& op) {
               return to_array(released(&Operator<ScalarOf<decltype(op)>>::diagonal, op));
             });
           })
      .def("to_dense", [](const AnyOperator& self, const py::array& out) {
        self.visit([&](const auto& op) {
          using T = ScalarOf<decltype(op)>;
          released(&Operator<T>::to_dense, op, view<T>(out));
        });
      });
}

}  // namespace sixlr::python
