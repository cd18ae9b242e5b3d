// What is not smooth in a layer operator's kernel. A wave is a series in r, whose even powers are
// polynomials that a rule integrates well. That leaves 1 / r, r, r^3, ..., and their derivatives.
#pragma once

#include "bem/triangle.hpp"
#include "sixlr/bem.hpp"

namespace sixlr::detail::bem {

inline constexpr int kMostPowers = 4;
inline constexpr int kMostTerms = 4 * kMostPowers;

struct Term {
  enum class Kind : unsigned char {
    value,         ///< r^power
    trial_normal,  ///< Its derivative along the normal at y.
    test_normal,
    both_normals,
    dyad,  ///< d_row d_col / r^3, with d = x - y.
  };

  Kind kind;
  int power;
  Complex factor;
  int row = 0;
  int col = 0;

  [[nodiscard]] int derivatives() const {
    return kind == Kind::both_normals
               ? 2
               : int{kind == Kind::trial_normal || kind == Kind::test_normal};
  }
  /// It is homogeneous in x - y, of this degree.
  [[nodiscard]] int degree() const { return power - derivatives(); }
};

/// A kernel of `bem`, about r = 0.
struct Series {
  std::array<Complex, std::size_t{2} * kMostPowers> factors{};  ///< On 1 / r, 1, r, r^2, ...
  Complex dyad = 0;
  double wavenumber = 0;  ///< The largest modulus.

  /// Throws std::invalid_argument for any other kernel.
  template <class T>
  static Series of(const Kernel<T>& kernel);
};

struct Integrand {
  /// With a term for both normals, they start with the value of each power.
  std::vector<Term> terms;
  int highest_power = -1;
  /// The limits at r = 0 of the even powers, where the kernel gives 0: of the value, and of the
  /// derivative along two equal normals.
  Both<Complex> limits{};

  /// With as many powers as triangles of this radius need.
  Integrand(const Series& series, const sixlr::bem::Layers<Complex>& layers, double radius,
            double tol);

  [[nodiscard]] bool is_hypersingular() const {
    return !terms.empty() && terms.back().kind == Term::Kind::both_normals;
  }
};

}  // namespace sixlr::detail::bem
