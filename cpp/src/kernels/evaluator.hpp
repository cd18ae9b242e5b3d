#pragma once

#include <memory>
#include <optional>

#include "base/non_copyable.hpp"
#include "dofs/dofs.hpp"
#include "geometry/distances.hpp"
#include "kernels/formula.hpp"
#include "kernels/traits.hpp"
#include "sixlr/kernels.hpp"

namespace sixlr::detail {

inline constexpr double kLeastRounding = std::numeric_limits<float>::epsilon();

/// The one interface between kernels of every kind and the algorithms.
template <class T>
class Evaluator : NonCopyable {
 public:
  explicit Evaluator(KernelTraits traits) : traits_(std::move(traits)) {
    traits_.is_complex = kIsComplex<T>;
  }
  virtual ~Evaluator() = default;

  [[nodiscard]] const KernelTraits& traits() const { return traits_; }
  /// What identifies a native kernel to a file, or to other processes. It is not for the
  /// algorithms, which go by the traits.
  [[nodiscard]] virtual std::optional<Formula> formula() const { return std::nullopt; }
  /// Of its tables.
  [[nodiscard]] virtual Index bytes() const { return 0; }
  /// If the traits say that it needs a fit: the kernel with its functions of distance tabulated for
  /// a build at this tolerance. With 0 it is for one dense fill, and null if that gains nothing.
  [[nodiscard]] virtual std::shared_ptr<const Evaluator> fitted(const Reach& /*reach*/,
                                                                double /*tol*/) const {
    return nullptr;
  }
  /// A kernel for products that is quicker, or null. Its values are in single precision wherever
  /// their relative error is then within `allowed`, which is at least kLeastRounding.
  [[nodiscard]] virtual std::shared_ptr<const Evaluator> rounded(double /*allowed*/) const {
    return nullptr;
  }
  /// False for a host's kernel that a file was loaded without.
  [[nodiscard]] virtual bool is_present() const { return true; }

  /// out(i, j) = K(a_i, b_j), or with `transpose` K(b_j, a_i). Returns false if a value may not be
  /// finite. A host's kernel with components is only taken along all their axes.
  [[nodiscard]] virtual bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                                  bool transpose) const = 0;

  /// As KernelRoutines::multiply, if the traits say so.
  virtual void multiply(PointRange /*x*/, Planes /*on_x*/, PointRange /*y*/,
                        Planes /*on_y*/) const {}

 private:
  KernelTraits traits_;
};

template <class T>
using EvaluatorPtr = std::shared_ptr<const Evaluator<T>>;

inline Reach reach_of(const Dofs& rows, const Dofs& cols) {
  return {{&rows.points, &cols.points}, rows.has_derivatives() || cols.has_derivatives()};
}

/// The kernel that a build uses. Over MPI it is collective.
template <class T>
EvaluatorPtr<T> fit_kernel(const EvaluatorPtr<T>& kernel, const Reach& reach, double tol) {
  EvaluatorPtr<T> fitted = kernel->traits().needs_fit ? kernel->fitted(reach, tol) : nullptr;
  return fitted ? fitted : kernel;
}

template <class Number>
Number argument_as(Complex value) {
  if constexpr (kIsComplex<Number>) {
    return value;
  } else {
    require(value.imag() == 0, "this kernel's arguments must be real, not ", value);
    return value.real();
  }
}

/// Of the formula with this id, if there is one.
std::optional<Index> parameter_count(int id);

/// Throws std::invalid_argument unless the formula is known, and its values fit in T.
template <class T>
EvaluatorPtr<T> built_in_kernel(const Formula& formula);

/// A real kernel as a complex one.
EvaluatorPtr<Complex> promoted(EvaluatorPtr<double> real);

/// A checked copy of the rows or the columns, in the form that the kernel needs.
Dofs make_dofs(const KernelTraits& traits, int side, const Side& given, const char* name);
/// Each dof once for each of the kernel's components on that side.
Dofs with_components(const KernelTraits& traits, int side, Dofs dofs);

void require_same_dimension(int x_dim, int y_dim, const char* x_name, const char* y_name);

}  // namespace sixlr::detail
