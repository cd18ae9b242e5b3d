#include <pybind11/stl/filesystem.h>

#include <sstream>

#include "convert.hpp"

namespace sixlr::python {
namespace {

using AnyStored = std::variant<AnySkeleton, AnyLowRank, AnyHierarchical, AnyFactorization>;

template <template <class> class Handle, class T>
AnyStored either(const Handle<T>& handle) {
  return Either<Handle>{handle};
}

py::object to_python(const Stored& object) {
  return py::cast(std::visit([](const auto& handle) { return either(handle); }, object));
}

template <class Any, class... Others>
Stored stored(const py::object& given) {
  if constexpr (sizeof...(Others) > 0) {
    if (!py::isinstance<Any>(given)) return stored<Others...>(given);
  }
  return given.cast<const Any&>().visit([](const auto& handle) { return Stored(handle); });
}

constexpr auto kStored = stored<AnySkeleton, AnyLowRank, AnyHierarchical, AnyFactorization>;

HostKernel host_kernel(const std::vector<AnyKernel>& kernels) {
  HostKernel host;
  for (const AnyKernel& kernel : kernels) {
    if (const auto* real = std::get_if<0>(&kernel.held)) host.real = *real;
    if (const auto* complex = std::get_if<1>(&kernel.held)) host.complex = *complex;
  }
  return host;
}

}  // namespace

void bind_io(py::module_& module) {
  module.def("save", [](const std::filesystem::path& path, const py::object& object) {
    released([&](const Stored& held) { save(path, held); }, kStored(object));
  });
  module.def("load", [](const std::filesystem::path& path, const std::vector<AnyKernel>& kernels) {
    return to_python(released([&] { return load(path, host_kernel(kernels)); }));
  });
  module.def("to_bytes", [](const py::object& object) {
    std::ostringstream stream;
    released([&](const Stored& held) { save(stream, held); }, kStored(object));
    return py::bytes(stream.str());
  });
  module.def("from_bytes", [](const py::bytes& data, const std::vector<AnyKernel>& kernels) {
    std::istringstream stream(data);
    return to_python(released([&] { return load(stream, host_kernel(kernels)); }));
  });
}

}  // namespace sixlr::python
