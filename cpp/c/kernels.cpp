#include "base/access.hpp"
#include "base/matrix.hpp"
#include "boundary.hpp"

namespace sixlr::c {
namespace {

kernels::CallbackOptions declarations(int declared, double wavenumber) {
  require(declared >= 0 && declared < 2 * SIXLR_RADIAL,
          "declared must be 0 or a sum of SIXLR_CONCURRENT, SIXLR_SYMMETRIC and the like, not ",
          declared);
  auto has = [&](unsigned flag) { return (static_cast<unsigned>(declared) & flag) != 0; };
  return {has(SIXLR_CONCURRENT),
          has(SIXLR_SYMMETRIC),
          has(SIXLR_CHEAP),
          has(SIXLR_TRANSLATION_INVARIANT),
          has(SIXLR_RADIAL),
          {1, 1},
          wavenumber};
}

/// Gives `write` a column-major array of the callback's own type: `out` itself, if it is one.
template <class Given, class T, class Write>
void fill_through(MatrixView<T> out, const Write& write) {
  auto call = [&](void* values) {
    if (const int code = write(values); code != 0) throw Stopped(code);
  };
  if (std::is_same_v<Given, T> && out.row_stride == 1 &&
      (out.col_stride == out.rows || out.cols == 1))
    return call(out.data);
  auto values = detail::Matrix<Given>::zeros(out.rows, out.cols);
  call(values.data());
  detail::copy(values.view(), out);
}

template <class T>
Kernel<T> function_kernel(sixlr_function function, void* user, kernels::CallbackOptions options) {
  auto fill = [=](Points x, Points y, MatrixView<T> out) {
    const detail::Matrix<double> rows(x.transposed());
    const detail::Matrix<double> cols(y.transposed());
    fill_through<T>(out, [&](void* values) {
      return function(user, static_cast<int>(x.cols), x.rows, rows.data(), y.rows, cols.data(),
                      values);
    });
  };
  return kernels::Function<T>(fill, options);
}

template <class Given, class T>
typename kernels::Entries<T>::Fill entries_fill(sixlr_entries entries, void* user, int base) {
  return [=](Indices rows, Indices cols, MatrixView<T> out) {
    std::vector<Index> numbers(rows.data, rows.data + rows.size);
    numbers.insert(numbers.end(), cols.data, cols.data + cols.size);
    for (Index& number : numbers) number += base;
    fill_through<Given>(out, [&](void* values) {
      return entries(user, rows.size, numbers.data(), cols.size, numbers.data() + rows.size,
                     values);
    });
  };
}

sixlr_kernel built_in_kernel(std::string_view name, const std::vector<Complex>& arguments) {
  // NOLINTBEGIN(bugprone-macro-parentheses)
#define SIXLR_KERNEL(Name, T, ...) \
  if (name == #Name)               \
    return {detail::Access::wrap<Kernel<T>>(detail::named_kernel<T>(#Name, {arguments}))};
  // NOLINTEND(bugprone-macro-parentheses)
#include "sixlr/kernels.def"
#undef SIXLR_KERNEL
  reject("there is no built-in kernel named \"", name, "\"; sixlr/kernels.def lists them");
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_kernel_built_in(const char* name, sixlr_scalar scalar, int count,
                                   const void* arguments, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    return built_in_kernel(&present(name, "name"),
                           Numbers(scalar, count, arguments, "arguments").as<Complex>());
  });
}

sixlr_status sixlr_kernel_function(sixlr_function function, void* user, sixlr_scalar scalar, int p,
                                   int q, int declared, double wavenumber, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    present(function, "function");
    kernels::CallbackOptions options = declarations(declared, wavenumber);
    options.components = {p, q};
    return is_complex(scalar) ? sixlr_kernel{function_kernel<Complex>(function, user, options)}
                              : sixlr_kernel{function_kernel<double>(function, user, options)};
  });
}

sixlr_status sixlr_kernel_entries(sixlr_entries entries, void* user, sixlr_scalar scalar, int base,
                                  int declared, double wavenumber, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    present(entries, "entries");
    require_base(base);
    const kernels::CallbackOptions options = declarations(declared, wavenumber);
    if (is_complex(scalar)) {
      const auto fill = entries_fill<Complex, Complex>(entries, user, base);
      return sixlr_kernel{kernels::Entries<Complex>(fill, options), {}, fill, options};
    }
    const auto fill = entries_fill<double, double>(entries, user, base);
    return sixlr_kernel{kernels::Entries<double>(fill, options), fill,
                        entries_fill<double, Complex>(entries, user, base), options};
  });
}

void sixlr_kernel_free(sixlr_kernel* kernel) { delete kernel; }
