#include "bem/tensor_kernels.hpp"

#include "base/access.hpp"
#include "bem/elasticity.hpp"
#include "dense/algebra.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail::bem {
namespace {

/// The entries between two runs of points. Without directions, there is a block for each pair of
/// components, in the order of QuadraturePoints.
template <class T>
struct Blocks {
  PointRange x;
  PointRange y;
  MatrixRef<T> all;

  [[nodiscard]] bool is_listed() const { return x.directions != nullptr; }
  [[nodiscard]] MatrixRef<T> at(int row, int col) const {
    return is_listed() ? all : all.part(row * x.size, col * y.size, x.size, y.size);
  }

  /// To one pair of components.
  void add(int row, int col, T factor, ConstMatrixRef<T> values) const {
    for (Index j = 0; j < y.size && factor != T{}; ++j) {
      const T* from = values.column(j);
      T* to = at(row, col).column(j);
      if (!is_listed()) {
#pragma omp simd
        for (Index i = 0; i < x.size; ++i) to[i] += plain_product(factor, from[i]);
        continue;
      }
      const T own = factor * y.directions[j + col * y.stride];
      const double* weights = x.directions + row * x.stride;
#pragma omp simd
      for (Index i = 0; i < x.size; ++i) to[i] += weights[i] * plain_product(own, from[i]);
    }
  }
};

/// It is as smooth as the kernel that it is made of, but has no formula for files.
template <class T>
class TensorKernel final : public Evaluator<T> {
 public:
  /// Adds to blocks of zeros.
  using Fill = std::function<void(const Blocks<T>&)>;

  static Kernel<T> of(const Kernel<T>& kernel, Both<int> components, bool is_symmetric, Fill fill,
                      std::vector<Complex> diagonal = {}, EvaluatorPtr<T> scalar = nullptr) {
    const KernelTraits& given = Access::impl(kernel)->traits();
    KernelTraits traits;
    traits.cost = Cost::moderate;
    traits.components = components;
    traits.concurrent = traits.isotropic = traits.singular = traits.is_analytic = true;
    traits.dim = 3;
    traits.fields = given.wavenumber > 0 || given.damping > 0 ? 2 : 3;  // A wave's polarisations.
    traits.diagonal = std::move(diagonal);
    traits.radial = given.radial;
    traits.symmetric = is_symmetric && components[0] == components[1];
    traits.wavenumber = given.wavenumber;
    traits.damping = given.damping;
    traits.falloffs = given.falloffs;
    return Access::wrap<Kernel<T>>(
        std::make_shared<TensorKernel>(traits, std::move(fill), std::move(scalar)));
  }

  TensorKernel(KernelTraits traits, Fill fill, EvaluatorPtr<T> scalar)
      : Evaluator<T>(std::move(traits)), fill_(std::move(fill)), scalar_(std::move(scalar)) {}

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
    if (a.all_axes == Direction::none && a.points.directions == nullptr)
      return scalar_->fill(a, b, out, transpose);
    if (transpose && !this->traits().symmetric) {
      auto values = Matrix<T>::zeros(out.cols, out.rows);
      fill_({b.points, a.points, values});
      dense<T>().transpose(values, out);
    } else {
      set_zero(out);
      fill_({a.points, b.points, out});
    }
    return std::isfinite(largest(out));
  }

 private:
  Fill fill_;
  EvaluatorPtr<T> scalar_;  // As in KernelTraits::diagonal.
};

/// A scalar kernel's values, below its gradient's three blocks if those are asked for.
template <class T>
Matrix<T> values_of(const Kernel<T>& kernel, PointRange x, PointRange y, bool has_gradient) {
  x.directions = y.directions = nullptr;
  const QuadraturePoints rows{x, nullptr, has_gradient ? Direction::mixed : Direction::none,
                              has_gradient ? 4 : 1};
  Matrix<T> values(x.size * rows.axes, y.size);
  static_cast<void>(Access::impl(kernel)->fill(rows, {y}, values, false));
  return values;
}

/// Puts each formula of a sum within one of Formula::kLayers.
Formula with_layers(Formula formula, const std::vector<double>& factors) {
  if (formula.id != Formula::kSum) return {Formula::kLayers, factors, {std::move(formula)}};
  for (Formula& operand : formula.operands) operand = with_layers(operand, factors);
  return formula;
}

/// What a point takes of an elastic field.
struct Taken {
  Vector3 displacement{};
  Traction traction;

  /// From weight(k) on each component.
  template <class Weight>
  Taken(LayerSide side, Weight weight) {
    for (int k = 0; k < 3 && side.has_value; ++k) displacement[k] = weight(k);
    for (int k = 0; k < 6 && side.has_derivative; ++k)
      traction.entries[k] = weight(side.first_stress() + k) / (k < 3 ? 1 : 2);
  }
};

template <class T>
struct ElasticFormula {
  Both<LayerSide> sides;
  double poisson;
  T isotropic;
  T dyad;
  Layers<T> factors;  ///< On the layers of bem/elasticity.hpp.
  Kernel<double> inverse = kernels::InverseDistance();

  void operator()(const Blocks<T>& blocks) const {
    const Matrix<double> inverses = values_of(inverse, blocks.x, blocks.y, false);
    blocks.is_listed() ? fill_listed(blocks, inverses) : fill_components(blocks, inverses);
  }

  static Vector3 point(PointRange points, Index i) {
    const double* first = points.coordinates + i;
    return {first[0], first[points.stride], first[2 * points.stride]};
  }

  void fill_listed(const Blocks<T>& blocks, ConstMatrixRef<double> inverses) const {
    Both<std::vector<Taken>> taken;
    for (const int side : {0, 1}) {
      const PointRange& own = side == 0 ? blocks.x : blocks.y;
      for (Index i = 0; i < own.size; ++i)
        taken[side].emplace_back(sides[side],
                                 [&](int k) { return own.directions[i + k * own.stride]; });
    }
    for_each_entry(blocks.x.size, blocks.y.size, [&](Index i, Index j) {
      const auto& [u, at_x] = taken[0][i];
      const auto& [v, at_y] = taken[1][j];
      const Vector3 d = point(blocks.x, i) - point(blocks.y, j);
      const double r = inverses(i, j);
      T& sum = blocks.all(i, j);
      if (isotropic != T{})
        sum += (isotropic * dot(u, v) + dyad * (dot(u, d) * dot(v, d) * r * r)) * r;
      if (factors.double_layer != T{})
        sum += factors.double_layer * dot(u, double_layer(poisson, at_y, d, r));
      if (factors.adjoint != T{})
        sum -= factors.adjoint * dot(v, double_layer(poisson, at_x, d, r));
      if (factors.hypersingular != T{})
        sum += factors.hypersingular * at_x.times(hypersingular_layer(poisson, at_y, d, r));
    });
  }

  /// Each formula gives a run of components on one side, for one on the other.
  void fill_components(const Blocks<T>& blocks, ConstMatrixRef<double> inverses) const {
    auto add = [&](T factor, int row, int col, int side, auto formula) {
      const Index step = side == 0 ? blocks.x.size : blocks.y.size * blocks.all.stride;
      const PointRange x = blocks.x;
      for (Index j = 0; j < blocks.y.size && factor != T{}; ++j) {
        const Vector3 y = point(blocks.y, j);
        const double* r = inverses.column(j);
        T* to = blocks.at(row, col).column(j);
#pragma omp simd
        for (Index i = 0; i < x.size; ++i) {
          const auto values = formula(point(x, i) - y, r[i]);
#pragma GCC unroll 6
          for (std::size_t k = 0; k < values.size(); ++k)
            to[i + static_cast<Index>(k) * step] += factor * values[k];
        }
      }
    };
    for (int k = 0; k < 3; ++k) {
      add(isotropic, k, k, 0, [](Vector3 /*d*/, double r) { return std::array{r}; });
      add(dyad, 0, k, 0, [v = unit(k)](Vector3 d, double r) { return dot(v, d) * r * r * r * d; });
    }
    const Both<int> first{sides[0].first_stress(), sides[1].first_stress()};
    for (int k = 0; k < 6; ++k) {
      const Traction one = Traction::along(kAxisPairs[k][0], unit(kAxisPairs[k][1]));
      auto layer = [one, ratio = poisson](Vector3 d, double r) {
        return double_layer(ratio, one, d, r);
      };
      add(factors.double_layer, 0, first[1] + k, 0, layer);
      add(-factors.adjoint, first[0] + k, 0, 1, layer);
      add(factors.hypersingular, first[0], first[1] + k, 0,
          [one, ratio = poisson](Vector3 d, double r) {
            return hypersingular_layer(ratio, one, d, r).entries;
          });
    }
  }
};

}  // namespace

template <class T>
Kernel<T> scalar_tensor(const Kernel<T>& kernel, const Layers<T>& layers) {
  std::vector<double> factors;
  for (const T factor :
       {layers.single_layer, layers.double_layer, layers.adjoint, layers.hypersingular})
    factors.insert(factors.end(), {std::real(factor), std::imag(factor)});
  const Formula formula = Access::impl(kernel)->formula().value_or(Formula{});
  return Access::wrap<Kernel<T>>(built_in_kernel<T>(with_layers(formula, factors)));
}

template <class T>
Kernel<T> elastic_tensor(const Kernel<T>& kernel, const Series& series, const Layers<T>& layers) {
  const T weight = argument_as<T>(series.weight / (4 * kPi));
  const ElasticFormula<T> formula{{{{layers, 0}, {layers, 1}}},
                                  series.poisson,
                                  layers.single_layer * argument_as<T>(series.factors[0]),
                                  layers.single_layer * argument_as<T>(series.dyad),
                                  {0, weight * layers.double_layer, weight * layers.adjoint,
                                   weight * series.shear * layers.hypersingular}};
  return TensorKernel<T>::of(kernel, {formula.sides[0].components(), formula.sides[1].components()},
                             layers.double_layer == layers.adjoint, formula);
}

Kernel<Complex> maxwell_tensor(const Kernel<Complex>& kernel, const Series& series,
                               const Layers<Complex>& layers, bool is_collocated) {
  const bool has_charges = layers.single_layer != 0.0;
  const bool has_gradient = is_collocated || layers.double_layer != 0.0;
  std::vector<Kernel<Complex>> scalars;
  scalars.reserve(series.waves.size());
  for (const Series::Wave& wave : series.waves) scalars.push_back(kernels::Helmholtz3D(wave.k));
  auto fill = [=](const Blocks<Complex>& blocks) {
    for (std::size_t n = 0; n < scalars.size(); ++n) {
      Matrix<Complex> values = values_of(scalars[n], blocks.x, blocks.y, has_gradient);
      auto own = [&](int axis) { return values.row_range(axis * blocks.x.size, blocks.x.size); };
      const auto [weight, k] = series.waves[n];
      const Complex single = weight * layers.single_layer;
      const Complex charge = single * series.wavenumber / (k * k);
      const ConstMatrixRef<Complex> plain = own(has_gradient ? 3 : 0);
      if (has_charges && !is_collocated) blocks.add(3, 3, -series.wavenumber * charge, plain);
      for (int axis = 0; axis < 3; ++axis) {
        blocks.add(axis, axis, single, plain);
        if (has_charges && is_collocated) blocks.add(axis, 3, charge, own(axis));
        if (!has_gradient) continue;
        blocks.add((axis + 2) % 3, (axis + 1) % 3, weight * layers.double_layer, own(axis));
        blocks.add((axis + 1) % 3, (axis + 2) % 3, -weight * layers.double_layer, own(axis));
      }
    }
  };
  const int cols = has_charges ? 4 : 3;
  std::vector<Complex> diagonal;
  if (scalars.size() == 1 && has_charges && !has_gradient) {
    const auto [weight, k] = series.waves[0];
    diagonal.assign(4, weight * layers.single_layer);
    diagonal[3] *= -abs2(series.wavenumber) / (k * k);
  }
  return TensorKernel<Complex>::of(kernel, {is_collocated ? 3 : cols, cols}, true, fill, diagonal,
                                   Access::impl(scalars[0]));
}

SIXLR_INSTANTIATE(scalar_tensor);
SIXLR_INSTANTIATE(elastic_tensor);

}  // namespace sixlr::detail::bem
