// What is not smooth in a layer operator's kernel. A wave is a series in r, whose even powers are
// polynomials that a rule integrates well. That leaves 1 / r, r, r^3, ..., and their derivatives.
#pragma once

#include <optional>
#include <tuple>

#include "bem/triangle.hpp"
#include "sixlr/bem.hpp"

namespace sixlr::detail::bem {

inline constexpr int kMostPowers = 4;
/// Elasticity has the most: 1 / r, the dyads and three layers. Integrand::Extra follows those.
inline constexpr int kMostTerms = 1 + 6 + 3 * 9 + 3;
/// The entries of a symmetric tensor.
inline constexpr std::array<Both<int>, 6> kAxisPairs{
    {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}}};

inline Vector3 unit(int axis) {
  Vector3 result{};
  result[axis] = 1;
  return result;
}

struct Term {
  enum class Kind : unsigned char {
    value,         ///< r^power
    trial_normal,  ///< Its derivative along the normal at y.
    test_normal,
    both_normals,
    gradient,        ///< Its derivative in x, along the axis `row`.
    dyad,            ///< d_row d_col / r^3, with d = x - y.
    trial_traction,  ///< An entry of an elastic layer, as in bem/elasticity.hpp.
    test_traction,
    both_tractions,
  };

  Kind kind;
  int power;
  int row = 0;
  int col = 0;

  [[nodiscard]] int derivatives() const {
    if (kind == Kind::value || kind == Kind::dyad) return 0;
    return kind == Kind::both_normals || kind == Kind::both_tractions ? 2 : 1;
  }
  /// It is homogeneous in x - y, of this degree.
  [[nodiscard]] int degree() const { return power - derivatives(); }
  [[nodiscard]] auto key() const { return std::tuple(kind, power, row, col); }
};

/// A real matrix that does not depend on the wavenumber. It takes one term, or a run of them.
struct Part {
  enum class Form : unsigned char {
    scalar,     ///< On each component.
    symmetric,  ///< A term for each of kAxisPairs.
    tensor,     ///< Nine terms.
    currents,   ///< Between the vectors of RWG functions, or from those to points.
    charges,    ///< Between their divergences; at points, from a gradient.
    curls,      ///< The test vector, times a gradient crossed with the trial one.
  };

  Form form;
  int term;
  Complex factor;
  Complex mirrored;  ///< The factor on its transpose, if each pair of faces is taken only once.
};

/// A kernel of `bem`, about r = 0.
struct Series {
  enum class Family : unsigned char { scalar, elastic, maxwell };
  using Factors = std::array<Complex, std::size_t{2} * kMostPowers>;  ///< On 1 / r, 1, r, r^2, ...
  struct Wave {
    Complex weight;
    Complex k;
  };

  Family family = Family::scalar;
  Factors factors{};
  double wavenumber = 0;  ///< The largest modulus.

  Factors charges{};  ///< For Maxwell: the same with each wave over k^2.
  std::vector<Wave> waves = {};

  Complex dyad = 0;
  int materials = 0;  ///< The elastic kernels in the sum. The next three are the last one's.
  Complex weight = 0;
  double shear = 0;
  double poisson = 0;

  /// Throws std::invalid_argument for any other kernel.
  template <class T>
  static Series of(const Kernel<T>& kernel);
};

struct Integrand {
  /// Parts may take these after the last term. The first two are the weights of nodes that
  /// coincide, where the kernel gives 0 and its even powers do not.
  enum Extra : unsigned char { kCoincident, kCoincidentNormals, kMass, kExtras };

  /// Those with two derivatives come last. If there are any, the values come first.
  std::vector<Term> terms;
  std::vector<Part> parts;
  int highest_power = -1;
  double poisson;

  /// With as many powers as triangles of this radius need. With `is_mirrored`, a scalar double
  /// layer has its adjoint's terms too, which are its own for the opposite pair.
  Integrand(const Series& series, const sixlr::bem::Layers<Complex>& layers, bool is_collocated,
            bool is_mirrored, double radius, double tol);

  [[nodiscard]] bool is_hypersingular() const {
    return !terms.empty() && terms.back().derivatives() == 2;
  }
  /// Whether only the parts' factors differ.
  [[nodiscard]] bool has_same_parts(const Integrand& other) const;

 private:
  /// Each returns the number of its first term.
  int add_powers(Term::Kind kind);
  int add_tensor(Term::Kind kind);
  void add_series(Part::Form form, int first, int step, Complex factor,
                  const Series::Factors& factors, std::optional<Complex> mirrored = std::nullopt);
  void add_part(Part::Form form, int term, Complex factor,
                std::optional<Complex> mirrored = std::nullopt);
};

/// For a term: the integrals against each hat function of the test triangle, and of the trial one.
/// A point has only the first row.
using Local = std::array<PerCorner, 3>;

/// One for each of so many terms. They start as zeros.
class Locals {
 public:
  // NOLINTBEGIN(*-member-init): only so many are used.
  explicit Locals(std::size_t count) : count_(count) {
    std::fill_n(terms_.begin(), count, Local{});
  }
  Locals(const Locals& other) { *this = other; }
  // NOLINTEND(*-member-init)
  Locals& operator=(const Locals& other) {
    count_ = other.count_;
    if (this != &other) std::copy_n(other.terms_.begin(), count_, terms_.begin());
    return *this;
  }
  ~Locals() = default;

  [[nodiscard]] std::size_t count() const { return count_; }
  Local& operator[](std::size_t t) { return terms_[t]; }
  const Local& operator[](std::size_t t) const { return terms_[t]; }
  void keep_first(std::size_t count) { count_ = count; }
  void push_back(const Local& local) { terms_[count_++] = local; }

  template <class Visit>
  void for_each(Visit visit) const {
    for (std::size_t t = 0; t < count_; ++t) {
      for (int i = 0; i < 3; ++i) {
        for (int a = 0; a < 3; ++a) visit(t, i, a);
      }
    }
  }
  void add(double weight, const Locals& other) {
    for_each([&](std::size_t t, int i, int a) { terms_[t][i][a] += weight * other[t][i][a]; });
  }
  /// The largest sum over a term's hat functions.
  [[nodiscard]] double size() const {
    double largest = 0;
    for (std::size_t t = 0; t < count_; ++t) {
      double sum = 0;
      for (const PerCorner& row : terms_[t])
        sum += std::abs(row[0]) + std::abs(row[1]) + std::abs(row[2]);
      largest = std::max(largest, sum);
    }
    return largest;
  }

 private:
  std::array<Local, kMostTerms> terms_;
  std::size_t count_;
};

inline double sum_of(const Local& local) {
  double sum = 0;
  for (const PerCorner& row : local) sum += row[0] + row[1] + row[2];
  return sum;
}

}  // namespace sixlr::detail::bem
