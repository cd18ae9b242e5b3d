// Kernels whose entries come from the host's callback.
#include "base/matrix.hpp"
#include "boundary.hpp"
#include "scratch.hpp"

namespace sixlr::c {
namespace {

// The uses of Scratch.
struct CallbackInput;
struct CallbackOutput;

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

/// `Kind` is a Function or an Entries.
template <class Kind>
sixlr_kernel host_kernel(const typename Kind::Fill& fill, const kernels::CallbackOptions& options) {
  auto declare = [fill](const kernels::CallbackOptions& given) {
    return sixlr_kernel::Held(Kind(fill, given));
  };
  return {declare(options), options, declare};
}

/// Gives `write` a column-major array of the callback's own type: `out` itself, if it is one.
template <class Given, class T, class Write>
void fill_through(MatrixView<T> out, const Write& write) {
  if (std::is_same_v<Given, T> && (out.row_stride == 1 || out.rows == 1) &&
      (out.col_stride == out.rows || out.cols == 1))
    return stop_unless_zero(write(out.data));
  Scratch<Given, CallbackOutput> values(out.rows * out.cols);
  std::fill_n(values.data(), out.rows * out.cols, Given{});
  stop_unless_zero(write(values.data()));
  detail::copy(column_major(values.data(), out.rows, out.cols), out);
}

template <class T>
sixlr_kernel function_kernel(sixlr_function function, void* user,
                             const kernels::CallbackOptions& options) {
  auto fill = [=](Points x, Points y, MatrixView<T> out) {
    const Index dim = x.cols;
    Scratch<double, CallbackInput> points((x.rows + y.rows) * dim);
    double* rows = points.data();
    double* cols = rows + x.rows * dim;
    detail::copy(x, row_major(rows, x.rows, dim));
    detail::copy(y, row_major(cols, y.rows, dim));
    fill_through<T>(out, [&](void* values) {
      return function(user, static_cast<int>(dim), x.rows, rows, y.rows, cols, values);
    });
  };
  return host_kernel<kernels::Function<T>>(fill, options);
}

/// sixlr_entries or sixlr_entries32
template <class Integer>
using EntriesCallback = int (*)(void*, Integer, const Integer*, Integer, const Integer*, void*);

template <class Integer>
void add_base(Indices indices, int base, Integer* out) {
  Index highest = indices.size;
  for (Index k = 0; k < indices.size; ++k) {
    highest = std::max(highest, indices[k] + base);
    out[k] = static_cast<Integer>(indices[k] + base);
  }
  require(highest <= std::numeric_limits<Integer>::max(),
          "the matrix is too large for 32-bit indices; use sixlr_kernel_entries");
}

template <class Given, class T, class Integer>
typename kernels::Entries<T>::Fill entries_fill(EntriesCallback<Integer> entries, void* user,
                                                int base) {
  return [=](Indices rows, Indices cols, MatrixView<T> out) {
    auto ask = [&](const Integer* row_numbers, const Integer* col_numbers) {
      fill_through<Given>(out, [&](void* values) {
        return entries(user, static_cast<Integer>(rows.size), row_numbers,
                       static_cast<Integer>(cols.size), col_numbers, values);
      });
    };
    if constexpr (std::is_same_v<Integer, Index>) {
      if (base == 0) return ask(rows.data, cols.data);
    }
    Scratch<Integer, CallbackInput> numbers(rows.size + cols.size);
    add_base(rows, base, numbers.data());
    add_base(cols, base, numbers.data() + rows.size);
    ask(numbers.data(), numbers.data() + rows.size);
  };
}

template <class Given, class Integer>
sixlr_kernel entries_kernel(EntriesCallback<Integer> entries, void* user, int base,
                            const kernels::CallbackOptions& options) {
  present(entries, "entries");
  require_base(base);
  const auto fill = entries_fill<Given, Given>(entries, user, base);
  sixlr_kernel kernel = host_kernel<kernels::Entries<Given>>(fill, options);
  if constexpr (!detail::kIsComplex<Given>) kernel.real_entries = fill;
  kernel.complex_entries = entries_fill<Given, Complex>(entries, user, base);
  return kernel;
}

template <class Integer>
sixlr_status create_entries(EntriesCallback<Integer> entries, void* user, sixlr_scalar scalar,
                            int base, int declared, double wavenumber, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    const kernels::CallbackOptions options = declarations(declared, wavenumber);
    return is_complex(scalar) ? entries_kernel<Complex>(entries, user, base, options)
                              : entries_kernel<double>(entries, user, base, options);
  });
}

}  // namespace
}  // namespace sixlr::c

using namespace sixlr;
using namespace sixlr::c;

sixlr_status sixlr_kernel_function(sixlr_function function, void* user, sixlr_scalar scalar, int p,
                                   int q, int declared, double wavenumber, sixlr_kernel** kernel) {
  return created(kernel, [&] {
    present(function, "function");
    kernels::CallbackOptions options = declarations(declared, wavenumber);
    options.components = {p, q};
    return is_complex(scalar) ? function_kernel<Complex>(function, user, options)
                              : function_kernel<double>(function, user, options);
  });
}

sixlr_status sixlr_kernel_entries(sixlr_entries entries, void* user, sixlr_scalar scalar, int base,
                                  int declared, double wavenumber, sixlr_kernel** kernel) {
  return create_entries(entries, user, scalar, base, declared, wavenumber, kernel);
}

sixlr_status sixlr_kernel_entries32(sixlr_entries32 entries, void* user, sixlr_scalar scalar,
                                    int base, int declared, double wavenumber,
                                    sixlr_kernel** kernel) {
  return create_entries(entries, user, scalar, base, declared, wavenumber, kernel);
}

sixlr_status sixlr_kernel_with_wavenumber(const sixlr_kernel* kernel, double real, double imaginary,
                                          sixlr_kernel** result) {
  return created(result, [&] {
    sixlr_kernel copy = present(kernel, "kernel");
    require(static_cast<bool>(copy.declare),
            "a wavenumber is declared only for a kernel of sixlr_kernel_function or "
            "sixlr_kernel_entries; the others know their own");
    copy.declared.wavenumber = {real, imaginary};
    copy.held = copy.declare(copy.declared);
    return copy;
  });
}
