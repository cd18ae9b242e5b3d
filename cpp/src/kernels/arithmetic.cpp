// Sums and products of native kernels. Each operand runs in its own vector loops, on a block that
// stays in cache.
#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "dense/algebra.hpp"
#include "kernels/native.hpp"
#include "kernels/product_rule.hpp"

namespace sixlr::detail {
namespace {

// These bound the work of an entry, and the recursion.
constexpr Index kMostTerms = 4096;
constexpr std::size_t kMostFalloffs = 64;

bool are_alike(const std::vector<double>& a, const std::vector<double>& b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](double x, double y) { return std::abs(x - y) <= 1e-9 * x; });
}

/// What holds for both a sum and a product.
KernelTraits joint_traits(const KernelTraits& a, const KernelTraits& b) {
  require(a.dim == 0 || b.dim == 0 || a.dim == b.dim, "kernels with lengths for ", a.dim, " and ",
          b.dim, " axes cannot be combined");
  require(a.components == b.components, "kernels with ", a.components[0], " and ", b.components[0],
          " components cannot be combined");
  KernelTraits traits = a;
  traits.dim = std::max(a.dim, b.dim);
  traits.cost = std::max(a.cost, b.cost);
  traits.is_inverse = false;
  if (a.degree != b.degree) traits.degree.reset();
  traits.error = std::max(a.error, b.error);
  traits.wavenumber = std::max(a.wavenumber, b.wavenumber);
  traits.damping = std::min(a.damping, b.damping);
  for (const auto trait :
       {&KernelTraits::concurrent, &KernelTraits::differentiable, &KernelTraits::multiplies,
        &KernelTraits::radial, &KernelTraits::isotropic})
    traits.*trait = a.*trait && b.*trait;
  for (const auto trait :
       {&KernelTraits::singular, &KernelTraits::is_tabulated, &KernelTraits::needs_fit})
    traits.*trait = a.*trait || b.*trait;
  if (!are_alike(a.stretch, b.stretch)) traits.radial = traits.isotropic = false;
  if (!traits.isotropic) traits.stretch.clear();
  traits.falloffs.clear();
  extend(traits.kinks, b.kinks);
  return traits;
}

KernelTraits sum_traits(const KernelTraits& a, const KernelTraits& b) {
  KernelTraits traits = joint_traits(a, b);
  if (a.carrier != b.carrier) traits.carrier = 0;
  traits.radial = traits.radial && a.falloffs.size() + b.falloffs.size() <= kMostFalloffs;
  if (!traits.radial) return traits;
  traits.falloffs = a.falloffs;
  extend(traits.falloffs, b.falloffs);
  return traits;
}

KernelTraits product_traits(const KernelTraits& a, const KernelTraits& b) {
  require(!a.has_components() && !b.has_components(),
          "only scalar kernels can be multiplied by one another");
  KernelTraits traits = joint_traits(a, b);
  traits.multiplies = false;
  traits.degree.reset();
  traits.wavenumber = a.wavenumber + b.wavenumber;
  traits.damping = a.damping + b.damping;
  traits.carrier = std::abs(a.carrier + b.carrier) == traits.wavenumber ? a.carrier + b.carrier : 0;
  traits.radial = traits.radial && a.falloffs.size() * b.falloffs.size() <= kMostFalloffs;
  if (!traits.radial) return traits;
  for (const Falloff& first : a.falloffs) {
    for (const Falloff& second : b.falloffs)
      traits.falloffs.emplace_back([=](double r) { return first(r) + second(r); });
  }
  return traits;
}

/// to = combine(to, from)
template <class T, class Combine>
void update(ConstMatrixRef<T> from, MatrixRef<T> to, Combine combine) {
  for (Index j = 0; j < to.cols; ++j) {
    const T* given = from.column(j);
    T* column = to.column(j);
#pragma omp simd
    for (Index i = 0; i < to.rows; ++i) column[i] = combine(column[i], given[i]);
  }
}

/// to.out += weight planes
template <class T>
void add_planes(T weight, const Matrix<double>& planes, Planes to) {
  for (Index part = 0; part < planes.cols; part += kParts<T>) {
    const double* from = planes.column(part);
    double* out = to.out + part * to.plane;
    for (Index i = 0; i < planes.rows; ++i) {
      if constexpr (kIsComplex<T>) {
        const Complex value = plain_product(weight, {from[i], from[i + planes.rows]});
        out[i] += value.real();
        out[i + to.plane] += value.imag();
      } else {
        out[i] += weight * from[i];
      }
    }
  }
}

/// A product of its operands, or with weights, their weighted sum.
template <class T>
class Combined final : public Evaluator<T> {
 public:
  Combined(std::vector<EvaluatorPtr<T>> operands, std::vector<T> weights)
      : Evaluator<T>(traits_of(operands, weights)),
        operands_(std::move(operands)),
        weights_(std::move(weights)) {}

  [[nodiscard]] bool is_sum() const { return !weights_.empty(); }

  /// Adds this as terms or factors to another, with this weight.
  void append_to(std::vector<EvaluatorPtr<T>>& operands, std::vector<T>& weights, T weight) const {
    extend(operands, operands_);
    for (const T own : weights_) weights.push_back(weight * own);
  }

  [[nodiscard]] std::optional<Formula> formula() const override {
    Formula whole{is_sum() ? Formula::kSum : Formula::kProduct, {}};
    for (const T weight : weights_)
      whole.parameters.insert(whole.parameters.end(), {std::real(weight), std::imag(weight)});
    for (const EvaluatorPtr<T>& operand : operands_)
      whole.operands.push_back(operand->formula().value_or(Formula{}));
    return whole;
  }

  [[nodiscard]] Index bytes() const override {
    Index sum = 0;
    for (const EvaluatorPtr<T>& operand : operands_) sum += operand->bytes();
    return sum;
  }

  [[nodiscard]] EvaluatorPtr<T> fitted(const Reach& reach, double tol) const override {
    std::vector<EvaluatorPtr<T>> operands;
    operands.reserve(operands_.size());
    for (const EvaluatorPtr<T>& operand : operands_) {
      Reach own = reach;
      for (const EvaluatorPtr<T>& other : operands_) {
        if (!is_sum() && !other->traits().needs_fit && !other->traits().falloffs.empty())
          own.dampers.push_back(&other->traits());
      }
      operands.push_back(fit_kernel(operand, own, tol));
    }
    return std::make_shared<Combined>(std::move(operands), weights_);
  }

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
    auto has_derivatives = [](const QuadraturePoints& side) {
      return side.points.directions != nullptr || side.all_axes != Direction::none;
    };
    if (!is_sum() && (has_derivatives(a) || has_derivatives(b)))
      return fill_by_product_rule(operands_, a, b, out, transpose);
    bool is_finite = operands_[0]->fill(a, b, out, transpose);
    if (is_sum() && weights_[0] != T{1}) {
      if (std::imag(weights_[0]) == 0) {
        scale(out, std::real(weights_[0]));
      } else {
        update<T>(out, out,
                  [weight = weights_[0]](T value, T) { return plain_product(value, weight); });
      }
    }
    Matrix<T> values = operands_.size() > 1 ? Matrix<T>(out.rows, out.cols) : Matrix<T>();
    for (std::size_t k = 1; k < operands_.size(); ++k) {
      is_finite = operands_[k]->fill(a, b, values, transpose) && is_finite;
      if (is_sum()) {
        update<T>(values, out, [weight = weights_[k]](T sum, T value) {
          return sum + plain_product(value, weight);
        });
      } else {
        update<T>(values, out, [](T product, T value) { return plain_product(product, value); });
      }
    }
    // A pass over the block would show in a plain multiple of a quick kernel.
    const bool may_overflow = !is_sum() || operands_.size() > 1 || magnitude(weights_[0]) > 1e50;
    return is_finite && (!may_overflow || std::isfinite(largest(out)));
  }

  void multiply(PointRange x, Planes on_x, PointRange y, Planes on_y) const override {
    const Both<Planes> given{on_x, on_y};
    const Both<Index> sizes{x.size, y.size};
    // A side's inputs and outputs share their distance between planes.
    Both<Matrix<double>> inputs;
    Both<Matrix<double>> results;
    Both<Planes> own = given;
    for (const int side : {0, 1}) {
      const Planes& on = given[side];
      results[side] = Matrix<double>(sizes[side], kParts<T> * on.vectors * on.axes);
      if (on.in != nullptr)
        inputs[side] =
            clone(ConstMatrixRef<double>{on.in, sizes[side], results[side].cols, on.plane});
      own[side] = {on.in == nullptr ? nullptr : inputs[side].data(), results[side].data(),
                   sizes[side], on.vectors, on.axes};
    }
    for (std::size_t k = 0; k < operands_.size(); ++k) {
      for (Matrix<double>& result : results) set_zero(result);
      operands_[k]->multiply(x, own[0], y, own[1]);
      for (const int side : {0, 1}) add_planes(weights_[k], results[side], given[side]);
    }
  }

  // Terms may cancel, so only a multiple of one kernel is rounded.
  [[nodiscard]] EvaluatorPtr<T> rounded(double allowed) const override {
    const EvaluatorPtr<T> only = operands_.size() == 1 ? operands_[0]->rounded(allowed) : nullptr;
    return only ? std::make_shared<Combined>(std::vector{only}, weights_) : nullptr;
  }

 private:
  static KernelTraits traits_of(const std::vector<EvaluatorPtr<T>>& operands,
                                const std::vector<T>& weights) {
    for (const T weight : weights)
      require(is_finite(weight), "a kernel's factor must be finite, not ", weight);
    Index terms = 0;
    int nesting = 0;
    for (const EvaluatorPtr<T>& operand : operands) {
      require(operand->traits().is_analytic,
              "only built-in and Radial kernels can be combined; write the result as one function");
      terms += operand->traits().terms;
      nesting = std::max(nesting, operand->traits().nesting + 1);
    }
    require(terms <= kMostTerms && nesting < Formula::kMostNesting, "a kernel may combine up to ",
            kMostTerms, " others, in up to ", Formula::kMostNesting - 1,
            " levels of sums and products; write this one as a Radial");
    KernelTraits traits = operands[0]->traits();
    for (std::size_t k = 1; k < operands.size(); ++k)
      traits = (weights.empty() ? product_traits : sum_traits)(traits, operands[k]->traits());
    traits.terms = static_cast<int>(terms);
    traits.nesting = nesting;
    return traits;
  }

  std::vector<EvaluatorPtr<T>> operands_;
  std::vector<T> weights_;
};

/// Sums within sums, and products within products, are taken apart.
template <class T>
EvaluatorPtr<T> flattened(const std::vector<EvaluatorPtr<T>>& given,
                          const std::vector<T>& factors) {
  std::vector<EvaluatorPtr<T>> operands;
  std::vector<T> weights;
  for (std::size_t k = 0; k < given.size(); ++k) {
    const auto* inner = dynamic_cast<const Combined<T>*>(given[k].get());
    if (inner != nullptr && inner->is_sum() != factors.empty()) {
      inner->append_to(operands, weights, factors.empty() ? 1 : factors[k]);
      continue;
    }
    operands.push_back(given[k]);
    if (!factors.empty()) weights.push_back(factors[k]);
  }
  return std::make_shared<Combined<T>>(std::move(operands), std::move(weights));
}

}  // namespace

template <class T>
EvaluatorPtr<T> combined_kernel(const Formula& formula) {
  const bool is_sum = formula.id == Formula::kSum;
  require(!formula.operands.empty() &&
              formula.parameters.size() == (is_sum ? 2 * formula.operands.size() : 0),
          "a sum or a product of kernels is malformed");
  std::vector<EvaluatorPtr<T>> operands;
  std::vector<T> weights;
  for (std::size_t k = 0; k < formula.operands.size(); ++k) {
    operands.push_back(built_in_kernel<T>(formula.operands[k]));
    if (is_sum)
      weights.push_back(argument_as<T>({formula.parameters[2 * k], formula.parameters[2 * k + 1]}));
  }
  return std::make_shared<Combined<T>>(std::move(operands), std::move(weights));
}

template <class T>
Kernel<T> combine(const std::vector<Kernel<T>>& kernels, const std::vector<T>& weights) {
  const DefaultEnvironment environment;
  std::vector<EvaluatorPtr<T>> operands;
  operands.reserve(kernels.size());
  for (const Kernel<T>& kernel : kernels) operands.push_back(Access::impl(kernel));
  return Access::wrap<Kernel<T>>(flattened(operands, weights));
}

SIXLR_INSTANTIATE(combined_kernel);
template Kernel<double> combine(const std::vector<Kernel<double>>&, const std::vector<double>&);
template Kernel<Complex> combine(const std::vector<Kernel<Complex>>&, const std::vector<Complex>&);

}  // namespace sixlr::detail
