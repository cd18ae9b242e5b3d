// Automatic differentiation in a point's three coordinates. Dual<Dual<double>> has second
// derivatives.
#pragma once

#include <array>
#include <cmath>

namespace sixlr::detail::bem {

inline double value_of(double x) { return x; }
/// Changes the value, and keeps the derivatives.
inline void set_value(double& x, double value) { x = value; }

template <class N>
struct Dual {
  N value{};
  std::array<N, 3> slope{};

  Dual() = default;
  Dual(double constant) : value(constant) {}
  Dual(N own, std::array<N, 3> derivatives) : value(own), slope(derivatives) {}

  static Dual coordinate(double x, int axis) {
    Dual result = x;
    if constexpr (!std::is_same_v<N, double>) result.value = N::coordinate(x, axis);
    result.slope[axis] = 1;
    return result;
  }

  /// A function of this, from its value and its derivative.
  [[nodiscard]] Dual chain(const N& result, const N& derivative) const {
    return {result, {derivative * slope[0], derivative * slope[1], derivative * slope[2]}};
  }

  friend double value_of(const Dual& x) { return value_of(x.value); }
  friend void set_value(Dual& x, double to) { set_value(x.value, to); }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return {a.value + b.value,
            {a.slope[0] + b.slope[0], a.slope[1] + b.slope[1], a.slope[2] + b.slope[2]}};
  }
  friend Dual operator*(double a, const Dual& b) {
    return {a * b.value, {a * b.slope[0], a * b.slope[1], a * b.slope[2]}};
  }
  friend Dual operator-(const Dual& a, const Dual& b) { return a + -1.0 * b; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return a.chain(a.value * b.value, b.value) + b.chain(0, a.value);
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const N inverse = N(1) / b.value;
    return a * b.chain(inverse, -1.0 * inverse * inverse);
  }
  friend Dual sqrt(const Dual& x) {
    using std::sqrt;
    const N root = sqrt(x.value);
    return x.chain(root, value_of(root) > 0 ? N(0.5) / root : N(0));
  }
  friend Dual log(const Dual& x) {
    using std::log;
    return x.chain(log(x.value), N(1) / x.value);
  }
  friend Dual atan2(const Dual& y, const Dual& x) {
    using std::atan2;
    const N inverse = N(1) / (x.value * x.value + y.value * y.value);
    return y.chain(atan2(y.value, x.value), x.value * inverse) - x.chain(0, y.value * inverse);
  }
};

}  // namespace sixlr::detail::bem
