// Kernels whose entries come from the host.
#include "base/floating_point.hpp"
#include "base/recycling.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr {
namespace detail {
namespace {

KernelTraits declared_traits(kernels::CallbackOptions options, bool by_index) {
  const DefaultEnvironment environment;
  require(!by_index || !(options.translation_invariant || options.radial),
          "translation_invariant and radial are for functions of points; Entries takes indices");
  const auto [p, q] = options.components;
  require(std::min(p, q) >= 1 && std::max(p, q) <= kMostComponents,
          "components must be between 1 and ", kMostComponents, ", not (", p, ", ", q, ")");
  require(p * q == 1 || !by_index,
          "components are for functions of points; with Entries, repeat each point instead");
  require(p * q == 1 || !options.radial,
          "radial is for scalar kernels; with components, declare translation_invariant");
  require(p == q || !options.symmetric, "a kernel with components (", p, ", ", q,
          ") cannot be symmetric");
  require(is_finite(options.wavenumber), "wavenumber must be finite, not ", options.wavenumber);
  KernelTraits traits;
  traits.wavenumber = std::abs(options.wavenumber.real());
  traits.damping = std::abs(options.wavenumber.imag());  // Its sign follows the host's convention.
  traits.components = options.components;
  traits.cost = options.cheap ? Cost::low : Cost::high;
  traits.concurrent = options.concurrent;
  traits.by_index = by_index;
  traits.symmetric = options.symmetric || options.radial;
  traits.translation_invariant = options.translation_invariant || options.radial;
  traits.radial = traits.isotropic = options.radial;
  return traits;
}

/// From the host's order to that of QuadraturePoints, for m by n points.
template <class T>
void sort_by_axes(ConstMatrixRef<T> interleaved, Index m, Index n, MatrixRef<T> out) {
  const Index p = out.rows / m;
  const Index q = out.cols / n;
  for (Index j = 0; j < out.cols; ++j) {
    const T* from = interleaved.column(j);
    T* to = out.column(j / q + j % q * n);
    for (Index axis = 0; axis < p; ++axis) {
      for (Index i = 0; i < m; ++i) to[i + axis * m] = from[i * p + axis];
    }
  }
}

template <class T, class Argument>
class Callback final : public Evaluator<T> {
 public:
  using Fill = std::function<void(Argument, Argument, MatrixView<T>)>;
  static constexpr bool kByIndex = std::is_same_v<Argument, Indices>;

  Callback(Fill fill, kernels::CallbackOptions options)
      : Evaluator<T>(declared_traits(options, kByIndex)), fill_(std::move(fill)) {
    require(static_cast<bool>(fill_), "the kernel's callback is empty");
  }

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
    if (!this->traits().has_components()) {
      call(a, b, out, transpose);
    } else {
      Matrix<T> interleaved(out.rows, out.cols);
      call(a, b, interleaved, transpose);
      sort_by_axes<T>(interleaved, a.points.size, b.points.size, out);
    }
    return std::isfinite(largest(out));
  }

 private:
  void call(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out, bool transpose) const {
    set_zero(out);  // Assembly loops commonly add into their output.
    const InHostEnvironment hosts;
    if (transpose) {
      fill_(argument(b), argument(a), out.view().transposed());
    } else {
      fill_(argument(a), argument(b), out.view());
    }
  }

  static Argument argument(QuadraturePoints points) {
    if constexpr (kByIndex) {
      return {points.ids, points.points.size};
    } else {
      return view_of(points.points);
    }
  }

  Fill fill_;
};

struct NarrowIndices : std::vector<std::int32_t> {
  [[nodiscard]] Index entries() const { return static_cast<Index>(capacity()); }
};

template <class T>
typename kernels::Entries<T>::Fill narrowing(typename kernels::Entries32<T>::Fill fill) {
  if (!fill) return {};
  return [fill = std::move(fill)](Indices rows, Indices cols, MatrixView<T> out) {
    const auto narrow = Recycling<NarrowIndices>::take();
    narrow->resize(rows.size + cols.size);
    Index bits = 0;
    auto convert = [&](Index index) {
      bits |= index;
      return static_cast<std::int32_t>(index);
    };
    std::int32_t* const first = narrow->data();
    std::transform(cols.data, cols.data + cols.size,
                   std::transform(rows.data, rows.data + rows.size, first, convert), convert);
    require(bits <= std::numeric_limits<std::int32_t>::max(),
            "the matrix is too large for indices of 32 bits; use Entries");
    fill({first, rows.size}, {first + rows.size, cols.size}, out);
  };
}

}  // namespace

void require_dimension(Index found, Index expected) {
  require(found == expected, "the kernel takes points in ", expected, " dimensions, not ", found);
}

void require_components(std::array<int, 2> declared, std::size_t returned) {
  require(Index{declared[0]} * declared[1] == static_cast<Index>(returned), "components are (",
          declared[0], ", ", declared[1], "), but the function returns ", returned, " values");
}

}  // namespace detail

namespace kernels {

template <class T>
Function<T>::Function(Fill fill, CallbackOptions options)
    : Kernel<T>(std::make_shared<detail::Callback<T, Points>>(std::move(fill), options)) {}

template <class T>
Entries<T>::Entries(Fill fill, CallbackOptions options)
    : Kernel<T>(std::make_shared<detail::Callback<T, Indices>>(std::move(fill), options)) {}

template <class T>
Entries32<T>::Entries32(Fill fill, CallbackOptions options)
    : Kernel<T>(Entries<T>(detail::narrowing<T>(std::move(fill)), options)) {}

template struct Entries32<double>;
template struct Entries32<Complex>;
template struct Function<double>;
template struct Function<Complex>;
template struct Entries<double>;
template struct Entries<Complex>;

}  // namespace kernels
}  // namespace sixlr
