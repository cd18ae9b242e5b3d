#include <pybind11/stl/filesystem.h>

#include "convert.hpp"
#include "sixlr/distributed.hpp"

namespace sixlr::python {

namespace {

/// Raises what a pending signal's handler raises. It needs the GIL.
void raise_signals() {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

/// An import takes as long as a small product, so it is made once, while this module loads.
py::handle main_thread() {
  static const py::handle function =
      py::object(py::module_::import("threading").attr("main_thread")).release();
  return function;
}

}  // namespace

Progress signal_check() {
  if (call(main_thread()).attr("ident").cast<unsigned long>() != PyThread_get_thread_ident())
    return {};
  // The first call comes at once, and is not worth waiting for the GIL.
  return [is_first = true](std::string_view /*stage*/, double /*fraction*/) mutable {
    if (std::exchange(is_first, false)) return true;
    with_gil([&] { raise_signals(); });
    return true;
  };
}

namespace {

/// Calls report(stage, fraction), unless that is None.
Progress progress_for(const py::object& report) {
  if (report.is_none()) return {};
  return [report = share(report)](std::string_view stage, double fraction) {
    with_gil([&] {
      raise_signals();
      call(*report, stage, fraction);
    });
    return true;
  };
}

template <class... Arguments>
void raise(const char* name, const Arguments&... arguments) {
  const py::object kind = py::module_::import("sixlr._errors").attr(name);
  PyErr_SetObject(kind.ptr(), kind(arguments...).ptr());
}

void translate(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const detail::FromAnotherRank&) {
    raise("FromAnotherRank");
  } catch (const ToleranceError& error) {
    raise("ToleranceError", error.what(), error.error());
  } catch (const ConvergenceError& error) {
    raise("ConvergenceError", error.what(), error.residual());
  } catch (const SingularError& error) {
    raise("SingularError", error.what());
  } catch (const FormatError& error) {
    raise("FormatError", error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    const py::object name = py::module_::import("os").attr("fspath")(error.path1());
    PyErr_SetObject(PyExc_OSError,
                    py::make_tuple(error.code().value(), error.code().message(), name).ptr());
  } catch (const Error& error) {
    raise("Error", error.what());
  }
}

void bind_config(py::module_& module) {
  module.def("config", [] {
    using namespace pybind11::literals;
    const Config c = config();
    return py::dict("version"_a = c.version, "isa"_a = c.isa, "available_isas"_a = c.available_isas,
                    "openmp"_a = c.openmp, "threads"_a = c.threads, "eigen"_a = c.eigen,
                    "compiler"_a = c.compiler);
  });
  py::class_<RunOptions>(module, "RunOptions")
      .def(py::init([](int threads, std::uint64_t seed, const py::object& report) {
        return RunOptions{threads, seed, progress_for(report)};
      }));
}

}  // namespace
}  // namespace sixlr::python

PYBIND11_MODULE(_core, module) {
  using namespace sixlr::python;
  py::register_local_exception_translator(translate);
  main_thread();
  bind_config(module);
  bind_kernels(module);
  bind_operator(module);
  bind_low_rank(module);
  bind_hierarchical(module);
  bind_solvers(module);
  bind_bem(module);
  bind_distributed(module);
  bind_io(module);
}
