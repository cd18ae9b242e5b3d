#include <limits>

#include "base/access.hpp"
#include "convert.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::python {
namespace {

/// symmetric, cheap, translation_invariant and radial; the components; and the wavenumber.
using Declared = std::tuple<std::array<bool, 4>, std::array<int, 2>, Complex>;

kernels::CallbackOptions callback_options(bool concurrent, Declared declared) {
  const auto& [flags, components, wavenumber] = declared;
  return {concurrent, flags[0], flags[1], flags[2], flags[3], components, wavenumber};
}

template <class Made, class Argument>
AnyKernel python_kernel(const py::object& function, Declared declared) {
  return {Made(python_fill<ScalarOf<Made>, Argument>(function), callback_options(false, declared))};
}

/// The Python objects keep the function's owner alive.
template <class T>
AnyKernel compiled_kernel(std::uintptr_t address, Declared declared) {
  using Signature = void (*)(Index, Index, Index, const double*, const double*, T*);
  const auto function = reinterpret_cast<Signature>(address);  // NOLINT(performance-no-int-to-ptr)
  auto fill = [function](Points x, Points y, MatrixView<T> out) {
    std::vector<double> points((x.rows + y.rows) * x.cols);
    double* second = points.data() + x.rows * x.cols;
    copy(x, row_major(points.data(), x.rows, x.cols));
    copy(y, row_major(second, y.rows, y.cols));
    // A C function cannot raise. One that stops early leaves NaN, which is then reported.
    std::vector<T> values(out.rows * out.cols, std::numeric_limits<double>::quiet_NaN());
    function(x.rows, y.rows, x.cols, points.data(), second, values.data());
    copy(row_major(values.data(), out.rows, out.cols), out);
  };
  return {kernels::Function<T>(fill, callback_options(true, declared))};
}

/// A number, or a length per axis.
using Parameter = std::variant<Complex, std::vector<double>>;

/// function(t, is_optional) returns an array of the right type and shape.
template <class T>
AnyKernel python_radial(const py::object& function, const Parameter& length,
                        std::optional<Complex> at_zero) {
  auto sample = [function = share(function)](const double* t, Index count, T* out,
                                             bool is_optional) {
    with_gil([&] {
      const py::array values = call(*function, to_array(t, count), is_optional);
      copy(view<const T>(values), column_major(out, count));
    });
  };
  const auto* each = std::get_if<1>(&length);
  return {detail::Access::wrap<Kernel<T>>(detail::radial_kernel<T>(
      sample, each ? kernels::Length(*each) : kernels::Length(std::get<0>(length).real()),
      at_zero ? std::optional(detail::argument_as<T>(*at_zero)) : std::nullopt))};
}

AnyKernel complex_kernel(const AnyKernel& kernel) {
  return kernel.is_complex() ? kernel : AnyKernel{kernels::as_complex(std::get<0>(kernel.held))};
}

template <class T>
AnyKernel combined_kernel(const std::vector<AnyKernel>& given,
                          const std::vector<Complex>& factors) {
  std::vector<Kernel<T>> operands;
  std::vector<T> weights(factors.size());
  operands.reserve(given.size());
  for (const AnyKernel& kernel : given)
    operands.push_back(
        std::get<Kernel<T>>((detail::kIsComplex<T> ? complex_kernel(kernel) : kernel).held));
  std::transform(factors.begin(), factors.end(), weights.begin(), detail::argument_as<T>);
  return {detail::combine(operands, weights)};
}

/// The lines of kernels.def: each kernel's name, constructor and value, and how to make it.
py::list built_in_kernels() {
  py::list lines;
  auto add = [&](auto scalar, const char* name, const char* constructor, const char* value) {
    using T = decltype(scalar);
    const py::cpp_function make([name](const std::vector<Parameter>& given) {
      detail::KernelArguments arguments;
      for (const Parameter& one : given)
        one.index() == 0 ? arguments.add(std::get<0>(one)) : arguments.add(std::get<1>(one));
      return AnyKernel{detail::Access::wrap<Kernel<T>>(detail::named_kernel<T>(name, arguments))};
    });
    lines.append(py::make_tuple(name, constructor, value, make));
  };
#define SIXLR_KERNEL(Name, T, constructor, arguments, value) add(T(), #Name, #constructor, value);
#include "sixlr/kernels.def"
#undef SIXLR_KERNEL
  return lines;
}

template <class T>
Quadrature from_matrix(const py::array& points, const SparseArrays& values,
                       const SparseArrays& gradients) {
  auto make = [](Points places, SparseView<T> a, SparseView<T> b) {
    return Quadrature::from_matrix(places, a, b);
  };
  return released(make, view<const double>(points), sparse_view<T>(values),
                  sparse_view<T>(gradients));
}

void bind_quadrature(py::module_& module) {
  using detail::Access;
  py::class_<Quadrature>(module, "Quadrature")
      .def(py::init([](const py::array& points, const py::array& weights,
                       const py::array_t<Index, py::array::c_style>& offsets,
                       const std::optional<py::array>& normals) {
        return Quadrature(view<const double>(points), view<const double>(weights),
                          {offsets.data(), offsets.size()},
                          normals ? std::optional(view<const double>(*normals)) : std::nullopt);
      }))
      .def_static("from_triangles",
                  [](const py::array& vertices, const py::array& faces, int order, bool derivative,
                     int basis) {
                    return released(Quadrature::from_triangles, view<const double>(vertices),
                                    view<const Index>(faces), order, derivative,
                                    static_cast<Quadrature::Basis>(basis));
                  })
      .def_static("from_matrix",
                  [](const py::array& points, const SparseArrays& values,
                     const SparseArrays& gradients, bool is_complex) {
                    return is_complex ? from_matrix<Complex>(points, values, gradients)
                                      : from_matrix<double>(points, values, gradients);
                  })
      .def("select",
           [](const Quadrature& self, const std::vector<Index>& chosen) {
             return Access::wrap<Quadrature>(
                 std::make_shared<detail::Dofs>(Access::impl(self)->select(chosen)));
           })
      .def("is_complex", [](const Quadrature& self) { return Access::impl(self)->is_complex(); })
      .def("has_components",
           [](const Quadrature& self) { return Access::impl(self)->components() > 1; })
      .def("has_derivatives",
           [](const Quadrature& self) { return Access::impl(self)->has_derivatives(); })
      .def("size", &Quadrature::size)
      .def("points", [](const Quadrature& self) { return to_array(self.points()); })
      .def("weights", [](const Quadrature& self) { return to_array(self.weights()); })
      .def("offsets", [](const Quadrature& self) { return to_array(self.offsets()); })
      .def("normals", [](const Quadrature& self) -> std::optional<py::array> {
        if (const std::optional<Points> normals = self.normals()) return to_array(*normals);
        return std::nullopt;
      });
}

}  // namespace

void bind_kernels(py::module_& module) {
  using namespace kernels;
  bind_quadrature(module);
  py::class_<AnyKernel>(module, "Kernel")
      .def_property_readonly("is_complex", &AnyKernel::is_complex)
      .def_property_readonly("components",
                             [](const AnyKernel& self) {
                               return self.visit([](const auto& kernel) {
                                 return detail::Access::impl(kernel)->traits().components;
                               });
                             })
      .def("as_complex", complex_kernel)
      .def("fill", [](const AnyKernel& self, const py::object& x, const py::object& y,
                      const py::array& out) {
        self.visit([&](const auto& kernel) {
          released(kernel, side(x), side(y), view<ScalarOf<decltype(kernel)>>(out));
        });
      });

  module.def("built_in_kernels", built_in_kernels);
  module.def("radial", [](const py::object& function, bool is_complex, const Parameter& length,
                          std::optional<Complex> at_zero) {
    return (is_complex ? python_radial<Complex> : python_radial<double>)(function, length, at_zero);
  });
  module.def("combine", [](const std::vector<AnyKernel>& operands,
                           const std::vector<Complex>& weights, bool is_complex) {
    return (is_complex ? combined_kernel<Complex> : combined_kernel<double>)(operands, weights);
  });
  module.def("function", [](const py::object& function, bool is_complex, Declared declared) {
    return is_complex ? python_kernel<Function<Complex>, Points>(function, declared)
                      : python_kernel<Function<double>, Points>(function, declared);
  });
  module.def("entries", [](const py::object& function, bool is_complex, Declared declared) {
    return is_complex ? python_kernel<Entries<Complex>, Indices>(function, declared)
                      : python_kernel<Entries<double>, Indices>(function, declared);
  });
  module.def("compiled", [](std::uintptr_t address, bool is_complex, Declared declared) {
    return is_complex ? compiled_kernel<Complex>(address, declared)
                      : compiled_kernel<double>(address, declared);
  });
}

}  // namespace sixlr::python
