#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <exception>
#include <functional>
#include <initializer_list>
#include <limits>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "sixlr/quadrature.hpp"
#include "sixlr/views.hpp"

namespace sixlr {
namespace kernels {

/// A kernel's length: one number, or one for each axis, as in Gaussian({0.5, 0.02}).
struct Length {
  std::vector<double> values;
  bool is_per_axis = true;

  template <class Number, class = std::enable_if_t<std::is_convertible_v<Number, double>>>
  Length(const Number& all) : values{static_cast<double>(all)}, is_per_axis(false) {}
  Length(std::initializer_list<double> each) : values(each), is_per_axis(each.size() != 1) {}
  Length(std::vector<double> each) : values(std::move(each)) {}
};

}  // namespace kernels

namespace detail {
template <class T>
class Evaluator;

struct KernelArguments {
  std::vector<Complex> numbers;  ///< With the least of a Length.
  std::vector<double> stretch = {};

  void add(Complex number) { numbers.push_back(number); }
  void add(double number) { numbers.emplace_back(number); }
  void add(const kernels::Length& length);
};

template <class... Values>
KernelArguments kernel_arguments(const Values&... values) {
  KernelArguments arguments;
  (arguments.add(values), ...);
  return arguments;
}

/// A kernel of kernels.def. Throws std::invalid_argument for bad arguments.
template <class T>
std::shared_ptr<const Evaluator<T>> named_kernel(const char* name,
                                                 const KernelArguments& arguments);

/// Writes f(t) for `count` values of t. If they are optional, one that fails gives NaN.
template <class T>
using Sampler = std::function<void(const double* t, Index count, T* out, bool is_optional)>;

template <class T>
std::shared_ptr<const Evaluator<T>> radial_kernel(Sampler<T> f, const kernels::Length& length,
                                                  std::optional<T> at_zero);

template <class T>
Sampler<T> sampler_of(std::function<T(double)> f) {
  if (!f) return {};
  return [f = std::move(f)](const double* t, Index count, T* out, bool is_optional) {
    for (Index i = 0; i < count; ++i) {
      try {
        out[i] = f(t[i]);
      } catch (const std::exception&) {
        if (!is_optional) throw;
        out[i] = std::numeric_limits<double>::quiet_NaN();
      }
    }
  };
}

/// Complex if any of these is no plain number.
template <class... Numbers>
using CommonScalar = std::conditional_t<(std::is_arithmetic_v<Numbers> && ...), double, Complex>;

template <class Number>
using IfNumber = std::enable_if_t<std::is_convertible_v<Number, Complex>>;
}  // namespace detail

/// Where a matrix's entries come from. T is double or Complex. Copies are cheap and share state.
template <class T>
class Kernel {
 public:
  using Scalar = T;

  /// Rows per point, which are interleaved: 3 for Stokes, Kelvin and Maxwell, and mostly 1.
  [[nodiscard]] int components() const;

  /// Writes the dense matrix K(x, y).
  void operator()(const Side& x, const Side& y, MatrixView<T> out) const;
  /// K(x, x)
  void operator()(const Side& x, MatrixView<T> out) const { (*this)(x, x, out); }

 protected:
  explicit Kernel(std::shared_ptr<const detail::Evaluator<T>> impl) : impl_(std::move(impl)) {}

 private:
  friend struct detail::Access;
  std::shared_ptr<const detail::Evaluator<T>> impl_;
};

namespace kernels {

// The built-in kernels are listed in kernels.def.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define SIXLR_KERNEL(Name, T, constructor, arguments, value)                                    \
  struct Name : Kernel<T> {                                                                     \
    constructor : Kernel(detail::named_kernel<T>(#Name, detail::kernel_arguments arguments)) {} \
  };
// NOLINTEND(bugprone-macro-parentheses)
#include "sixlr/kernels.def"
#undef SIXLR_KERNEL

/// f(r / length), for a real or complex function of distance. Each build samples f on the calling
/// thread, over the distances that it needs, into checked piecewise polynomials. These then run
/// like a built-in kernel, and are what a file holds. `at_zero` is the value where x = y, by
/// default f(0). A build throws ToleranceError if f cannot be fitted within its tolerance.
template <class T>
struct Radial : Kernel<T> {
  explicit Radial(std::function<T(double)> f, const Length& length = 1,
                  std::optional<T> at_zero = std::nullopt)
      : Kernel<T>(detail::radial_kernel<T>(detail::sampler_of(std::move(f)), length, at_zero)) {}
};

template <class F>
Radial(F, const Length& = 1, std::optional<Complex> = std::nullopt)
    -> Radial<detail::CommonScalar<std::decay_t<std::invoke_result_t<F&, double>>>>;

/// What a host declares about its own kernel. With all of it, that is treated like a built-in one.
struct CallbackOptions {
  /// Whether several threads may call at once. If not, only the calling thread does.
  bool concurrent = false;
  /// Whether the matrix equals its transpose (not its adjoint) when both sides are the same.
  bool symmetric = false;
  /// Whether an entry takes no more than a few nanoseconds. Whole matrices then evaluate entries
  /// in each product in place of holding them, and small blocks are checked in full.
  bool cheap = false;
  /// Whether it depends on x - y alone. It may then be evaluated at any points, as on grids. This
  /// and `radial` are not for Entries; a few entries test them, and a miss throws
  /// std::invalid_argument.
  bool translation_invariant = false;
  /// Whether it is a function of |x - y| alone, smooth where that is not 0. This implies
  /// `symmetric` and `translation_invariant`, and spares the search for rough blocks.
  bool radial = false;
  /// The rows and the columns that it gives for a pair of points, from 1 to 81. A block has them
  /// interleaved by point. This is not for Entries, and does not go with `radial`.
  std::array<int, 2> components = {1, 1};
  /// If it oscillates like exp(i k |x - y|), that k; the highest, among several. Whole
  /// matrices then cost O(n log n) at any frequency. A wrong value costs time, never accuracy.
  std::complex<double> wavenumber = 0;
};

/// The same kernel with complex values, as complex weights and corrections need.
Kernel<Complex> as_complex(const Kernel<double>& kernel);

/// The host's own kernel, a block at a time: fill(x, y, out) sets out(i, j) = K(x_i, y_j). In x and
/// y, row_stride is 1; in out, one of the strides is.
template <class T>
struct Function : Kernel<T> {
  using Fill = std::function<void(Points x, Points y, MatrixView<T> out)>;
  explicit Function(Fill fill, CallbackOptions options = {});
};

/// The host's own matrix: fill(rows, cols, out) sets out(i, j) = A(rows[i], cols[j]). The points
/// given to a builder then only locate the unknowns.
template <class T>
struct Entries : Kernel<T> {
  using Fill = std::function<void(Indices rows, Indices cols, MatrixView<T> out)>;
  explicit Entries(Fill fill, CallbackOptions options = {});
};

/// Entries, for a host whose own indices have 32 bits.
template <class T>
struct Entries32 : Kernel<T> {
  using Fill = std::function<void(Indices32 rows, Indices32 cols, MatrixView<T> out)>;
  explicit Entries32(Fill fill, CallbackOptions options = {});
};

}  // namespace kernels

namespace detail {

/// The kernels' weighted sum, or without weights their product.
template <class T>
Kernel<T> combine(const std::vector<Kernel<T>>& kernels, const std::vector<T>& weights);

template <class T, class From>
Kernel<T> with_scalar(const Kernel<From>& kernel) {
  if constexpr (std::is_same_v<T, From>) {
    return kernel;
  } else {
    return kernels::as_complex(kernel);
  }
}

template <class A, class B, class T = CommonScalar<A, B>>
Kernel<T> combine_two(const Kernel<A>& a, const Kernel<B>& b, std::vector<double> weights) {
  return combine<T>({with_scalar<T>(a), with_scalar<T>(b)}, {weights.begin(), weights.end()});
}

void require_dimension(Index found, Index expected);
void require_components(std::array<int, 2> declared, std::size_t returned);

/// What `pointwise` makes of a function's result.
template <class Value>
struct PointValue {
  using Scalar = std::conditional_t<std::is_arithmetic_v<Value>, double, Complex>;
  static constexpr std::size_t kSize = 1;
  static constexpr bool kIsArray = false;
};

template <class Value, std::size_t Size>
struct PointValue<std::array<Value, Size>> : PointValue<Value> {
  static constexpr std::size_t kSize = Size;
  static constexpr bool kIsArray = true;
};

// The inner loop runs down contiguous coordinates, so that compilers can vectorise it.
template <std::size_t Dim, class Visit>
void for_each_pair(Points inner, Points outer, const Visit& visit) {
  for (Index j = 0; j < outer.rows; ++j) {
    std::array<double, Dim> fixed{};
    for (std::size_t k = 0; k < Dim; ++k) fixed[k] = outer(j, static_cast<Index>(k));
    for (Index i = 0; i < inner.rows; ++i) {
      std::array<double, Dim> moving{};
      for (std::size_t k = 0; k < Dim; ++k) {
        moving[k] = inner.data[i + static_cast<Index>(k) * inner.col_stride];
      }
      visit(i, std::as_const(moving).data(), j, std::as_const(fixed).data());
    }
  }
}

}  // namespace detail

namespace kernels {

/// The host's own kernel, an entry at a time: f(const double* x, const double* y) returns a real
/// or complex number for two points of Dim coordinates. With `components`, it returns a std::array
/// of them, row by row. It is inlined into a block loop.
template <std::size_t Dim, class F>
auto pointwise(F f, CallbackOptions options = {/*concurrent=*/true, /*symmetric=*/false}) {
  using Value = detail::PointValue<
      std::decay_t<std::invoke_result_t<const F&, const double*, const double*>>>;
  using T = typename Value::Scalar;
  detail::require_components(options.components, Value::kSize);
  auto fill = [f = std::move(f)](Points x, Points y, MatrixView<T> out) {
    detail::require_dimension(x.cols, static_cast<Index>(Dim));
    if constexpr (Value::kIsArray) {
      const Index p = out.rows / x.rows;
      const Index q = out.cols / y.rows;
      detail::for_each_pair<Dim>(x, y, [&](Index i, const double* a, Index j, const double* b) {
        const auto values = f(a, b);
        const auto* next = values.data();
        for (Index row = i * p; row < (i + 1) * p; ++row) {
          for (Index col = j * q; col < (j + 1) * q; ++col) out(row, col) = *next++;
        }
      });
    } else if (out.row_stride == 1) {
      detail::for_each_pair<Dim>(x, y, [&](Index i, const double* a, Index j, const double* b) {
        out.data[i + j * out.col_stride] = f(a, b);
      });
    } else {
      detail::for_each_pair<Dim>(y, x, [&](Index j, const double* b, Index i, const double* a) {
        out.data[j + i * out.row_stride] = f(a, b);
      });
    }
  };
  return Function<T>(std::move(fill), options);
}

}  // namespace kernels

// Arithmetic on built-in and Radial kernels, entry by entry. The result is native too, and complex
// if an operand is. Other kernels throw std::invalid_argument.

template <class A, class B>
auto operator+(const Kernel<A>& a, const Kernel<B>& b) {
  return detail::combine_two(a, b, {1, 1});
}

template <class A, class B>
auto operator-(const Kernel<A>& a, const Kernel<B>& b) {
  return detail::combine_two(a, b, {1, -1});
}

/// Of scalar kernels.
template <class A, class B>
auto operator*(const Kernel<A>& a, const Kernel<B>& b) {
  return detail::combine_two(a, b, {});
}

template <class Number, class A, class = detail::IfNumber<Number>>
auto operator*(Number factor, const Kernel<A>& kernel) {
  using T = detail::CommonScalar<Number, A>;
  return detail::combine<T>({detail::with_scalar<T>(kernel)}, {static_cast<T>(factor)});
}

template <class A, class Number, class = detail::IfNumber<Number>>
auto operator*(const Kernel<A>& kernel, Number factor) {
  return factor * kernel;
}

template <class A, class Number, class = detail::IfNumber<Number>>
auto operator/(const Kernel<A>& kernel, Number divisor) {
  return 1.0 / static_cast<detail::CommonScalar<Number>>(divisor) * kernel;
}

template <class A>
Kernel<A> operator-(const Kernel<A>& kernel) {
  return -1.0 * kernel;
}

}  // namespace sixlr
