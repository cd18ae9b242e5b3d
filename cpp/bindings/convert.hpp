// Conversions between NumPy and the public C++ interface. The Python package has already checked
// and converted its arguments, and allocates the outputs.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <memory>
#include <type_traits>
#include <variant>

#include "base/run.hpp"
#include "gil.hpp"
#include "sixlr/sixlr.hpp"

namespace sixlr::python {

/// A real or a complex object behind one Python class.
template <template <class> class Handle>
struct Either {
  std::variant<Handle<double>, Handle<Complex>> held;

  [[nodiscard]] bool is_complex() const { return held.index() == 1; }

  template <class Visit>
  decltype(auto) visit(Visit visitor) const {
    return std::visit(visitor, held);
  }
};

using AnyKernel = Either<Kernel>;
using AnySkeleton = Either<Skeleton>;
using AnyLowRank = Either<LowRank>;
using AnyHierarchical = Either<Hierarchical>;
using AnyFactorization = Either<Factorization>;
using AnyOperator = Either<Operator>;

template <class Handle>
using ScalarOf = typename std::decay_t<Handle>::Scalar;

/// A view of a 1-D array as one column, or of a 2-D array.
template <class T>
MatrixView<T> view(const py::array& array) {
  using Value = std::remove_const_t<T>;
  if (!py::isinstance<py::array_t<Value>>(array) || array.ndim() < 1 || array.ndim() > 2 ||
      (!std::is_const_v<T> && !array.writeable())) {
    throw py::type_error("an array has the wrong type or shape");
  }
  const bool flat = array.ndim() == 1;
  constexpr auto kItem = static_cast<Index>(sizeof(T));
  return {static_cast<T*>(const_cast<void*>(array.data())), array.shape(0),
          flat ? 1 : array.shape(1), array.strides(0) / kItem,
          flat ? array.shape(0) : array.strides(1) / kItem};
}

template <class T>
py::array_t<T> to_array(MatrixView<const T> values) {
  py::array_t<T> array({values.rows, values.cols});
  T* out = array.mutable_data();
  for (Index i = 0; i < values.rows; ++i) {
    for (Index j = 0; j < values.cols; ++j) *out++ = values(i, j);
  }
  return array;
}

template <class T>
py::array_t<T> to_array(const T* values, Index count) {
  py::array_t<T> array(count);
  std::copy_n(values, count, array.mutable_data());  // NumPy's own copy would release the GIL.
  return array;
}

template <class T>
py::array to_array(const std::vector<T>& values) {
  return to_array(values.data(), static_cast<Index>(values.size()));
}

inline py::array_t<Index> to_array(Indices indices) { return to_array(indices.data, indices.size); }

inline Side side(const py::object& given) {
  if (py::isinstance<Quadrature>(given)) return given.cast<const Quadrature&>();
  return view<const double>(given);
}

/// Raises what a signal's handler raises. Empty off the main thread, where none runs.
Progress signal_check();

/// Calls work(arguments...) without the GIL, and lets Ctrl-C stop it. The arguments are converted
/// before the GIL is released.
template <class Work, class... Arguments>
auto released(const Work& work, const Arguments&... arguments) {
  const detail::DefaultProgress interruptible(signal_check());
  const WithoutGil unlocked;
  return std::invoke(work, arguments...);
}

template <class From, class To>
void copy(MatrixView<From> from, MatrixView<To> to) {
  if (to.row_stride == 1 && from.row_stride == 1) {
    from = from.transposed();
    to = to.transposed();
  }
  for (Index i = 0; i < to.rows; ++i) {
    for (Index j = 0; j < to.cols; ++j) to(i, j) = from(i, j);
  }
}

/// A block callback from a Python function that returns an array of the right type and shape.
template <class T, class Argument>
auto python_fill(const py::object& function) {
  return [function = share(function)](Argument rows, Argument cols, MatrixView<T> out) {
    with_gil([&] {
      const py::array values = call(*function, to_array(rows), to_array(cols));
      copy(view<const T>(values), out);
    });
  };
}

template <class T>
std::vector<T> to_vector(const py::array& array) {
  const MatrixView<const T> values = view<const T>(array);
  std::vector<T> result(values.rows);
  copy(values, column_major(result.data(), values.rows));
  return result;
}

/// Its columns, and its offsets, column numbers and values, all contiguous; or none.
using SparseArrays = std::optional<std::tuple<Index, py::array, py::array, py::array>>;

template <class T>
SparseView<T> sparse_view(const SparseArrays& given) {
  if (!given) return {};
  const auto offsets = view<const Index>(std::get<1>(*given));
  return {offsets.rows - 1, std::get<0>(*given), offsets.data,
          view<const Index>(std::get<2>(*given)).data, view<const T>(std::get<3>(*given)).data};
}

/// The diagonal, the near field, whether that is symmetric, store, leaf_size, eta and the
/// correction.
using Settings = std::tuple<py::array, py::object, bool, std::optional<bool>, std::optional<Index>,
                            std::optional<double>, SparseArrays>;

template <class T>
HierarchicalOptions<T> hierarchical_options(const Settings& settings, const RunOptions& run) {
  const auto& [diagonal, near_field, symmetric_near, store, leaf_size, eta, correction] = settings;
  HierarchicalOptions<T> options{
      run, to_vector<T>(diagonal),    {}, {/*concurrent=*/false, symmetric_near}, store, leaf_size,
      eta, sparse_view<T>(correction)};
  if (!near_field.is_none()) options.near_field = python_fill<T, Indices>(near_field);
  return options;
}

inline py::tuple as_tuple(const SolveReport& report) {
  return py::make_tuple(report.iterations, report.preconditioned_iterations, report.residual,
                        report.seconds, report.kernel_residual, report.preconditioner,
                        report.warning);
}

void bind_solvers(py::module_& module);
void bind_kernels(py::module_& module);
void bind_operator(py::module_& module);
void bind_bem(py::module_& module);
void bind_io(py::module_& module);
void bind_low_rank(py::module_& module);
void bind_hierarchical(py::module_& module);
void bind_distributed(py::module_& module);

}  // namespace sixlr::python
