// A kernel whose four components on each side are another's gradient and its value, with a factor
// for each kind of block. Complex combinations of layers then need only real weights, and take one
// evaluation for each pair of points.
#include "dense/algebra.hpp"
#include "kernels/native.hpp"

namespace sixlr::detail {
namespace {

constexpr int kAxes = 4;

template <class T>
class Layered final : public Evaluator<T> {
 public:
  Layered(Formula formula, KernelTraits traits)
      : Evaluator<T>(std::move(traits)), formula_(std::move(formula)) {}

  [[nodiscard]] std::optional<Formula> formula() const override { return formula_; }

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
    std::array<double, 8> factors{};
    std::copy_n(formula_.parameters.begin(), factors.size(), factors.begin());
    if (transpose) std::swap_ranges(&factors[2], &factors[4], &factors[4]);
    const Formula& inner = formula_.operands[0];
    auto fill_listed = [&](PointRange x, PointRange y, MatrixRef<T> block) {
      return instruction_set().kernels->fill_layers(
          {inner.id, inner.parameters.data()}, factors.data(), x, y, kIsComplex<T>,
          reinterpret_cast<double*>(block.data()), block.stride * kParts<T>);
    };
    if (a.all_axes == Direction::none) return fill_listed(a.points, b.points, out);
    Both<Dofs> sides{Dofs(PointSet(a.points)), Dofs(PointSet(b.points))};
    for (Dofs& side : sides) {
      const Index count = side.size();
      std::vector<Index> order = sequence(kAxes * count);
      for (Index& k : order) k = k % count * kAxes + k / count;
      side = side.along_axes(Direction::component, kAxes).select(order);
    }
    return fill_listed(DofRange(sides[0]).points().points, DofRange(sides[1]).points().points, out);
  }

 private:
  Formula formula_;
};

}  // namespace

template <class T>
EvaluatorPtr<T> layered_kernel(const Formula& formula) {
  const std::vector<double>& factors = formula.parameters;
  require(factors.size() == 8 && formula.operands.size() == 1 &&
              formula.operands[0].id < Formula::kStretched,
          "a kernel of layers is malformed");
  KernelTraits traits = built_in_kernel<T>(formula.operands[0])->traits();
  require(traits.differentiable && !traits.has_components() && !traits.needs_fit,
          "a kernel of layers needs a scalar one with derivatives");
  traits.components = {kAxes, kAxes};
  traits.fields = 1;
  traits.dim = kAxes - 1;
  traits.symmetric = factors[2] == factors[4] && factors[3] == factors[5];
  // Cells that share a skeleton would take the components for those of a vector.
  traits.translation_invariant = false;
  traits.differentiable = traits.multiplies = traits.is_inverse = false;
  traits.degree.reset();
  return std::make_shared<Layered<T>>(formula, std::move(traits));
}

SIXLR_INSTANTIATE(layered_kernel);

}  // namespace sixlr::detail
