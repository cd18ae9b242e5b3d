#pragma once

#include "kernels/built_in/helmholtz_3d.hpp"

namespace sixlr::detail::built_in {

/// (I + grad grad / k^2) f for the spherical wave f, whose Hessian is slope I + bend d d'.
template <bool IsDamped>
struct DyadicWave : FormulaBase {
  using Scalar = Complex;
  static constexpr int kId = IsDamped ? 12 : 11;
  static constexpr Needs kNeeds = Needs::inverse;
  static constexpr int kComponents = 3;
  static constexpr bool kIsCheap = false;
  static constexpr bool kIsSingular = true;
  static constexpr bool kOscillates = true;

  double factor;
  double wavenumber;
  double damping;

  [[nodiscard]] double falloff(double r) const { return IsDamped ? damping * r : 0; }

  // By the Helmholtz equation, r^2 g[n + 2] = -(2 n + 3) g[n + 1] - k^2 g[n] for g[n] = D^n f.
  template <class Wide>
  SIXLR_INLINE Derivatives<ComplexLanes<Wide>> derivatives(Distance<Wide> d, int order = 0) const {
    using Value = ComplexLanes<Wide>;
    const SphericalWave<IsDamped> wave{{}, factor, wavenumber, damping};
    const double size = 1 / (wavenumber * wavenumber + damping * damping);
    const Value inverse_k{wavenumber * size, -damping * size};
    const Value weight = inverse_k * inverse_k * Wide(-1.0);
    const Value minus_k2{damping * damping - wavenumber * wavenumber, -2 * wavenumber * damping};
    Value value = wave(d);
    Derivatives<Value> next = wave.derivatives(d);
    for (int n = 1; n <= order; ++n) {
      value = next.slope;
      next = {next.bend,
              (next.bend * Wide(-3.0 - 2 * n) + value * minus_k2) * (d.inverse * d.inverse)};
    }
    return {next.slope * weight + value * Wide(-1.0), next.bend * weight};
  }
};

struct Maxwell : DyadicWave<false> {
  using Damped = DyadicWave<true>;
  using Variants = List<Damped>;

  static Formula make(Complex k) {
    require(std::isnormal(std::norm(k)), "k must be finite and not 0, but it is ", k);
    return k.imag() == 0 ? formula<Maxwell>(1 / (4 * kPi), k.real(), k.imag())
                         : formula<Damped>(1 / (4 * kPi), k.real(), k.imag());
  }
};

}  // namespace sixlr::detail::built_in
