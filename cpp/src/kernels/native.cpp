#include "kernels/native.hpp"

namespace sixlr::detail {
namespace {

AxisRange axes_of(const QuadraturePoints& side) {
  return {side.all_axes == Direction::none ? side.points.dim : 0, side.axes};
}

template <class T>
class Native final : public Evaluator<T> {
 public:
  Native(Formula formula, KernelTraits traits, std::optional<RadialTable> table)
      : Evaluator<T>(std::move(traits)), formula_(std::move(formula)), table_(std::move(table)) {
    const std::vector<double>& stretch = this->traits().stretch;
    if (table_) table_ref_ = table_->ref();
    ref_ = {formula_.id, formula_.parameters.data(), stretch.empty() ? nullptr : stretch.data(),
            table_ ? &table_ref_ : nullptr, this->traits().rounding};
  }

  [[nodiscard]] std::optional<Formula> formula() const override {
    Formula whole = formula_;
    if (table_) table_->write(whole.parameters);
    return with_stretch(std::move(whole), this->traits().stretch);
  }

  [[nodiscard]] Index bytes() const override { return table_ ? table_->bytes() : 0; }

  [[nodiscard]] EvaluatorPtr<T> rounded(double allowed) const override {
    if (table_ || !instruction_set().kernels->rounds(formula_.id)) return nullptr;
    KernelTraits traits = this->traits();
    traits.rounding = allowed;
    return native_kernel<T>(formula_, std::move(traits));
  }

  // A direction belongs to its point, so every formula is the same with the sides exchanged.
  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool /*transpose*/) const override {
    const KernelRoutines& routines = *instruction_set().kernels;
    auto* const parts = reinterpret_cast<double*>(out.data());
    if (a.all_axes == Direction::none && b.all_axes == Direction::none)
      return routines.fill(ref_, a.points, b.points, parts, out.stride * kParts<T>);
    return routines.fill_tensor(ref_, a.points, axes_of(a), b.points, axes_of(b), parts,
                                out.stride * kParts<T>);
  }

  void multiply(PointRange x, Planes on_x, PointRange y, Planes on_y) const override {
    instruction_set().kernels->multiply(ref_, x, on_x, y, on_y);
  }

 private:
  Formula formula_;
  std::optional<RadialTable> table_;
  TableRef table_ref_{};
  FormulaRef ref_;
};

}  // namespace

KernelTraits radial_traits(std::vector<double> stretch) {
  KernelTraits traits;
  traits.cost = Cost::low;
  traits.concurrent = traits.symmetric = traits.translation_invariant = true;
  traits.radial = traits.isotropic = traits.is_analytic = traits.multiplies = true;
  traits.differentiable = true;
  traits.dim = static_cast<int>(stretch.size());
  if (std::any_of(stretch.begin(), stretch.end(), [](double factor) { return factor != 1; }))
    traits.stretch = std::move(stretch);
  return traits;
}

Formula with_stretch(Formula formula, const std::vector<double>& stretch) {
  if (stretch.empty()) return formula;
  Formula outer{Formula::kStretched, stretch};
  outer.operands.push_back(std::move(formula));
  return outer;
}

template <class T>
EvaluatorPtr<T> native_kernel(Formula formula, KernelTraits traits,
                              std::optional<RadialTable> table) {
  return std::make_shared<Native<T>>(std::move(formula), std::move(traits), std::move(table));
}

SIXLR_INSTANTIATE(native_kernel);

}  // namespace sixlr::detail
