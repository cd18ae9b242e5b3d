#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "base/scalar.hpp"

namespace sixlr::detail {

/// Of one kernel value.
enum class Cost : unsigned char {
  low,       ///< No more than reading it from memory, so it need not be stored.
  moderate,  ///< A few times that: worth holding, but less than the algebra done on it.
  high,      ///< Or unknown.
};

/// Minus the logarithm of a kernel's size at distance r, without factors that are powers of r.
using Falloff = std::function<double(double)>;

/// How much farther than `start` the kernel has fallen by `factor`, to within a few percent.
inline double length_of_fall(const Falloff& falloff, double start, double factor) {
  const double wanted = falloff(start) - std::log(factor);
  Both<double> ends{1e-80, 1e80};
  while (ends[1] > 1.02 * ends[0]) {
    const double middle = std::sqrt(ends[0] * ends[1]);
    ends[falloff(start + middle) < wanted ? 0 : 1] = middle;
  }
  return ends[1];
}

/// A kernel is not smooth somewhere between these squared distances.
struct Kink {
  Both<double> distances2{};
  std::vector<double> stretch = {};  ///< As in KernelTraits, for the term that has it.
};

/// All that the algorithms know of a kernel. The defaults promise nothing.
struct KernelTraits {
  Cost cost = Cost::high;
  Both<int> components{1, 1};  ///< Rows, and columns, per point.
  bool is_inverse = false;     ///< It is a multiple of 1 / r, several times as quick as any other.
  int fields = 0;              ///< If set: its components are derivatives of so many scalar fields.
  bool is_complex = false;
  bool concurrent = false;      ///< Several threads may evaluate at once.
  bool by_index = false;        ///< It takes the host's indices, and no other points.
  bool differentiable = false;  ///< Points may carry normals.
  bool multiplies = false;      ///< Evaluator::multiply works.
  bool needs_fit = false;       ///< See Evaluator::fitted.
  int dim = 0;                  ///< Of its points, if it takes only those.
  int terms = 1;                ///< The kernels that it combines.
  int nesting = 0;              ///< The levels of sums and products.

  bool symmetric = false;  ///< K(x, y) = K(y, x)
  /// It depends on x - y alone, and so may be evaluated off the given points.
  bool translation_invariant = false;
  /// It is a function of the distance, smooth or not, with each coordinate times its `stretch`.
  bool isotropic = false;
  std::vector<double> stretch;  ///< Empty for ones.
  /// It is a smooth function of that distance where it is not 0, but for the directions of normals
  /// and components. So distance tells the size and the rank of a block.
  bool radial = false;
  /// If it is homogeneous, the p with K(s x, s y) = s^p K(x, y).
  std::optional<double> degree;
  bool singular = false;  ///< It is unbounded toward x = y, and 0 there.
  /// If it oscillates like exp(i k r), the size of k's real part; the highest, among several.
  double wavenumber = 0;
  double damping = 0;  ///< That k's imaginary part; the lowest, among several.
  /// If it is exp(i k r) times what does not oscillate, that k, with its sign.
  double carrier = 0;
  /// These follow from a formula. Otherwise they are a host's word, and are tested.
  bool is_analytic = false;
  /// But for `radial`, if that was read off a table.
  bool is_tabulated = false;
  /// The relative Frobenius error of that table, which counts within the tolerance.
  double error = 0;
  /// As given to Evaluator::rounded. If it is positive for 1 / r, values depend on their block, and
  /// only `multiply` gives them.
  double rounding = 0;

  /// If any: it is a scalar kernel times a diagonal matrix with these entries, and points without
  /// directions give that scalar.
  std::vector<Complex> diagonal;

  /// One for each of its terms. None if only its entries can tell.
  std::vector<Falloff> falloffs;
  std::vector<Kink> kinks;  ///< Those that a table showed. There may be others.

  [[nodiscard]] bool has_components() const { return components[0] * components[1] > 1; }
  /// Whether points in so many dimensions suit its components. A built-in one's are a vector's.
  [[nodiscard]] bool suits(int axes) const {
    return dim != 0 ? axes == dim : !is_analytic || !has_components() || axes == components[0];
  }
  /// What ranks grow with.
  [[nodiscard]] int fewest_components() const {
    if (fields > 0) return fields;
    return components[0] < components[1] ? components[0] : components[1];
  }
  /// Whether calls are so quick that gathering their points into fewer would not pay.
  [[nodiscard]] bool suits_small_calls() const { return concurrent && cost != Cost::high; }
};

}  // namespace sixlr::detail
