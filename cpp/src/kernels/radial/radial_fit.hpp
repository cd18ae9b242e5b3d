#pragma once

#include "geometry/distances.hpp"
#include "kernels/radial/radial_table.hpp"
#include "sixlr/kernels.hpp"

namespace sixlr::detail {

/// The kernel f(r / length).
template <class T>
struct RadialFunction {
  Sampler<T> f;
  double length = 1;
  std::optional<T> at_zero;
  std::optional<T> slope_at_zero = std::nullopt;  ///< The limit of f' / r, if a formula gives it.
  bool is_differentiated = false;
  double horizon = kInfinity;  ///< From this distance on, other factors are 40 decades down.
};

inline constexpr const char* kNoValueAtZero =
    "Radial's f has no finite value at 0, and some points coincide; pass the value that those "
    "entries should have as at_zero, such as at_zero=0 for a singular kernel";

struct RadialFit {
  RadialTable table;
  double error = 0;              ///< A cautious estimate of the matrix's relative Frobenius error.
  bool is_smooth = true;         ///< It has no kink or jump.
  std::vector<Kink> kinks = {};  ///< Empty if there are many, or none matters at this tol.
};

/// Halves each piece until its interpolant matches f to rounding, between the nodes and at the
/// drawn distances. Where convergence is slow, as at a kink or in noise, a share of `tol` suffices.
/// f is called twice for each round of halving.
///
/// Among the attained distances, values that are not finite throw std::invalid_argument, and what
/// cannot be fitted throws ToleranceError. Beyond them, the table is NaN there.
template <class T>
RadialFit fit_radial(const RadialFunction<T>& function, const Distances& distances, double tol);

}  // namespace sixlr::detail
