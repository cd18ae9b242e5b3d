// What a file in kernels/built_in is written with. See "Adding a built-in kernel" in
// docs/architecture.md.
#pragma once

#include <cstring>
#include <optional>
#include <type_traits>
#include <vector>

#include "base/require.hpp"
#include "base/scalar.hpp"
#include "simd/complex_lanes.hpp"

namespace sixlr::detail {

/// A native kernel, as files hold it.
struct Formula {
  // The ids that no file in kernels/built_in has. docs/format.md gives their parameters.
  static constexpr int kStretched = 1000;
  static constexpr int kSum = 1001;
  static constexpr int kProduct = 1002;
  static constexpr int kRealTable = 1003;
  static constexpr int kComplexTable = 1004;
  static constexpr int kLayers = 1005;
  // These become tables before they are saved.
  static constexpr int kAnyMatern = -2;
  static constexpr int kUnfitted = -3;

  static constexpr int kMostNesting = 64;

  int id = 0;
  std::vector<double> parameters;
  std::vector<Formula> operands = {};
};

namespace built_in {

/// `Wide` is a few registers of one instruction set, with the operations of simd/pack.hpp and
/// simd/functions.hpp.
template <class Wide>
struct Distance {
  Wide r2;
  Wide r;        ///< With Needs::root or Needs::both.
  Wide inverse;  ///< With Needs::inverse or Needs::both. It is 0 where r is.
};

/// What a formula reads of Distance, besides r2.
enum class Needs : unsigned char { nothing, root, inverse, both };

/// Of a kernel f(r): slope = f' / r, and bend = slope' / r.
template <class Value>
struct Derivatives {
  Value slope;
  Value bend;
};

template <class... Formulas>
struct List {};

/// The traits that a formula has unless it declares others. A formula adds
///   - `kId`, its number in files, which is never changed or used again;
///   - its parameters, as members of type double, which files hold in that order;
///   - `operator()(Distance<Wide>)`, which gives a Wide or a ComplexLanes<Wide>.
struct FormulaBase {
  using Scalar = double;
  /// Further formulas, which serve the kernel for some values of its arguments.
  using Variants = List<>;

  static constexpr Needs kNeeds = Needs::nothing;
  /// With more than one, `derivatives` takes the place of operator(). Components a and b then
  /// give -slope (a . b) - bend (a . d) (b . d), which is the form of a second derivative. A
  /// second argument of 1 or 2 asks for both with D = (1 / r) d/dr applied so many times.
  static constexpr int kComponents = 1;
  /// It has `derivatives(Distance<Wide>)`, and so takes normals.
  static constexpr bool kDifferentiable = false;
  /// An entry takes no longer to evaluate than to read from memory.
  static constexpr bool kIsCheap = true;
  static constexpr bool kIsSingular = false;
  /// It has a member `wavenumber`, as in KernelTraits.
  static constexpr bool kOscillates = false;
  /// It is its first parameter over r, for which there are shorter loops.
  static constexpr bool kIsInverse = false;
  /// It has `rounded(r2, r)`, which is quicker and good to single precision.
  static constexpr bool kHasRounded = false;
  /// It is short and common enough for the loops of kernels/loops/one_pass.hpp. If real, it must be
  /// finite at every distance.
  static constexpr bool kOnePassIn2D = false;
  static constexpr bool kOnePassIn3D = false;

  /// As in KernelTraits::falloffs.
  static double falloff(double /*r*/) { return 0; }
  /// As in KernelTraits.
  static std::optional<double> degree() { return std::nullopt; }
  /// Whether parameters from a file are safe to evaluate.
  static bool is_valid() { return true; }
};

template <class F>
inline constexpr std::size_t kParameters = sizeof(F) / sizeof(double);

template <class F, class... Numbers>
Formula formula(Numbers... parameters) {
  static_assert(sizeof...(Numbers) == kParameters<F>, "give one number for each member");
  return {F::kId, {static_cast<double>(parameters)...}};
}

template <class F>
SIXLR_INLINE F with_parameters(const double* parameters) {
  F result{};
  if constexpr (kParameters<F> > 0) std::memcpy(&result, parameters, sizeof(F));
  return result;
}

inline double positive(double value, const char* name) {
  require(value > 0 && std::isfinite(value), name, " must be positive and finite, not ", value);
  return value;
}

template <class Wide>
SIXLR_INLINE Wide reciprocal_or_zero(Wide x) {
  return keep(0.0 < x, 1.0 / x);
}

}  // namespace built_in
}  // namespace sixlr::detail
