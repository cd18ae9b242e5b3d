#pragma once

#include <array>
#include <functional>
#include <optional>
#include <vector>

#include "base/scalar.hpp"

namespace sixlr::detail {

/// From a polynomial's values at node(0), node(1), ... to its coefficients, lowest first. By
/// divided differences (Björck and Pereyra), which make a constant exact.
template <class T, std::size_t N, class Node>
void to_monomials(std::array<T, N>& numbers, Node node) {
  constexpr auto kLast = static_cast<Index>(N) - 1;
  for (Index order = 1; order <= kLast; ++order) {
    for (Index k = kLast; k >= order; --k)
      numbers[k] = (numbers[k] - numbers[k - 1]) / (node(k) - node(k - order));
  }
  for (Index order = kLast - 1; order >= 0; --order) {
    for (Index k = order; k < kLast; ++k) numbers[k] -= node(order) * numbers[k + 1];
  }
}

/// A function of distance near 0, as a polynomial in r. Differences of nearby values lose their
/// digits there, so a table's derivatives come from this.
template <class T>
struct OriginSeries {
  static constexpr Index kTerms = 12;

  double radius = 0;
  std::array<T, kTerms> coefficients{};  ///< In r / radius. The linear one is 0 if it is noise.

  /// The value, less that at 0.
  [[nodiscard]] T rise(double distance2) const;
  /// The limit of f' / r; 0 if f has a kink at 0.
  [[nodiscard]] T slope_at_zero() const {
    return coefficients[1] == T{} ? coefficients[2] * (2 / abs2(radius)) : T{};
  }
};

/// On the largest radius, from `longest` down, where it matches f to rounding. f takes squared
/// distances, and is called once. Nothing if there is none, as for a singular function.
template <class T>
std::optional<OriginSeries<T>> fit_origin(
    const std::function<std::vector<T>(const std::vector<double>&)>& f, double longest);

}  // namespace sixlr::detail
