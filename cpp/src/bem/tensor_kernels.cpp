#include "bem/tensor_kernels.hpp"

#include "base/access.hpp"
#include "bem/elasticity.hpp"
#include "dense/algebra.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail::bem {
namespace {

/// The components between two runs of points, in the order of QuadraturePoints.
template <class T>
struct Blocks {
  PointRange x;
  PointRange y;
  MatrixRef<T> all;

  [[nodiscard]] MatrixRef<T> at(int row, int col) const {
    return all.part(row * x.size, col * y.size, x.size, y.size);
  }

  void add(int row, int col, T factor, ConstMatrixRef<T> values) const {
    for (Index j = 0; j < y.size && factor != T{}; ++j) {
      const T* from = values.column(j);
      T* to = at(row, col).column(j);
#pragma omp simd
      for (Index i = 0; i < x.size; ++i) to[i] += plain_product(factor, from[i]);
    }
  }
};

/// It is as smooth as the kernel that it is made of, but has no formula for files.
template <class T>
class TensorKernel final : public Evaluator<T> {
 public:
  /// Adds to blocks of zeros.
  using Fill = std::function<void(const Blocks<T>&)>;

  static Kernel<T> of(const Kernel<T>& kernel, Both<int> components, bool is_symmetric, Fill fill) {
    const KernelTraits& given = Access::impl(kernel)->traits();
    KernelTraits traits;
    traits.cost = Cost::moderate;
    traits.components = components;
    traits.concurrent = traits.isotropic = traits.singular = true;
    traits.radial = given.radial;
    traits.symmetric = is_symmetric && components[0] == components[1];
    traits.wavenumber = given.wavenumber;
    traits.damping = given.damping;
    traits.falloffs = given.falloffs;
    return Access::wrap<Kernel<T>>(std::make_shared<TensorKernel>(traits, std::move(fill)));
  }

  TensorKernel(KernelTraits traits, Fill fill)
      : Evaluator<T>(std::move(traits)), fill_(std::move(fill)) {}

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override {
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
};

/// A scalar kernel's blocks, as in scalar_tensor on the sides that have a gradient.
template <class T>
Matrix<T> with_gradients(const Kernel<T>& kernel, const Blocks<T>& like, Both<bool> has_gradient) {
  auto side = [](PointRange points, bool along_axes) {
    return along_axes ? QuadraturePoints{points, nullptr, Direction::mixed, 4}
                      : QuadraturePoints{points};
  };
  const Both<QuadraturePoints> sides{side(like.x, has_gradient[0]), side(like.y, has_gradient[1])};
  Matrix<T> values(like.x.size * sides[0].axes, like.y.size * sides[1].axes);
  static_cast<void>(Access::impl(kernel)->fill(sides[0], sides[1], values, false));
  return values;
}

/// Adds factor * value(d, 1 / r) to a block.
template <class T, class Value>
void add_formula(const Blocks<T>& blocks, ConstMatrixRef<double> inverses, int row, int col,
                 T factor, Value value) {
  const auto [x, y, all] = blocks;
  for (Index j = 0; j < y.size && factor != T{}; ++j) {
    const Vector3 source{y.coordinates[j], y.coordinates[j + y.stride],
                         y.coordinates[j + 2 * y.stride]};
    const double* target = x.coordinates;
    const Index stride = x.stride;
    const double* inverse = inverses.column(j);
    T* to = blocks.at(row, col).column(j);
#pragma omp simd
    for (Index i = 0; i < inverses.rows; ++i) {
      to[i] +=
          factor * value(Vector3{target[i], target[i + stride], target[i + 2 * stride]} - source,
                         inverse[i]);
    }
  }
}

}  // namespace

template <class T>
Kernel<T> scalar_tensor(const Kernel<T>& kernel, const Layers<T>& layers) {
  auto fill = [=](const Blocks<T>& blocks) {
    Matrix<T> values = with_gradients(kernel, blocks, {true, true});
    for (int n = 0; n < 16; ++n) {
      const int row = n % 4;
      const int col = n / 4;
      blocks.add(row, col,
                 row < 3 ? (col < 3 ? layers.hypersingular : layers.adjoint)
                         : (col < 3 ? layers.double_layer : layers.single_layer),
                 Blocks<T>{blocks.x, blocks.y, values}.at(row, col));
    }
  };
  return TensorKernel<T>::of(kernel, {4, 4}, layers.double_layer == layers.adjoint, fill);
}

template <class T>
Kernel<T> elastic_tensor(const Kernel<T>& kernel, const Series& series, const Layers<T>& layers) {
  const Both<ElasticSide> sides{{{layers, 0}, {layers, 1}}};
  const double poisson = series.poisson;
  const T weight = argument_as<T>(series.weight / (4 * kPi));
  auto fill = [=, shear = series.shear, isotropic = argument_as<T>(series.factors[0]),
               dyad = argument_as<T>(series.dyad),
               inverse = Kernel<double>(kernels::InverseDistance())](const Blocks<T>& blocks) {
    const Matrix<double> inverses =
        with_gradients(inverse, Blocks<double>{blocks.x, blocks.y, {}}, {});
    for_each_entry(sides[0].components(), sides[1].components(), [&](Index i, Index j) {
      auto add = [&](T factor, auto value) {
        add_formula(blocks, inverses, static_cast<int>(i), static_cast<int>(j), factor, value);
      };
      const Both<Index> stresses{i - sides[0].first_stress(), j - sides[1].first_stress()};
      auto taken = [&](int side) {
        if (stresses[side] < 0) return Traction{unit(static_cast<int>(side == 0 ? i : j)), {}};
        return Traction{unit(kAxisPairs[stresses[side]][0]), unit(kAxisPairs[stresses[side]][1])};
      };
      const Traction at_x = taken(0);
      const Traction at_y = taken(1);
      if (stresses[0] < 0 && stresses[1] < 0) {
        if (i == j) add(layers.single_layer * isotropic, [](Vector3 /*d*/, double r) { return r; });
        add(layers.single_layer * dyad,
            [&](Vector3 d, double r) { return dot(at_x.axis, d) * dot(at_y.axis, d) * r * r * r; });
      } else if (stresses[0] >= 0 && stresses[1] >= 0) {
        add(weight * shear * layers.hypersingular,
            [&](Vector3 d, double r) { return hypersingular_layer(poisson, at_x, at_y, d, r); });
      } else {
        const bool is_adjoint = stresses[0] >= 0;
        const Vector3 u = is_adjoint ? at_y.axis : at_x.axis;
        const Traction traction = is_adjoint ? at_x : at_y;
        add(weight * (is_adjoint ? -layers.adjoint : layers.double_layer),
            [&](Vector3 d, double r) { return double_layer(poisson, u, traction, d, r); });
      }
    });
  };
  return TensorKernel<T>::of(kernel, {sides[0].components(), sides[1].components()},
                             layers.double_layer == layers.adjoint, fill);
}

Kernel<Complex> maxwell_tensor(const Kernel<Complex>& kernel, const Series& series,
                               const Layers<Complex>& layers, bool is_collocated) {
  const bool has_charges = layers.single_layer != 0.0;
  const bool has_gradient = is_collocated || layers.double_layer != 0.0;
  std::vector<Kernel<Complex>> scalars;
  for (const Series::Wave& wave : series.waves) scalars.push_back(kernels::Helmholtz3D(wave.k));
  auto fill = [=](const Blocks<Complex>& blocks) {
    for (std::size_t n = 0; n < scalars.size(); ++n) {
      Matrix<Complex> values = with_gradients(scalars[n], blocks, {has_gradient, false});
      const Blocks<Complex> own{blocks.x, blocks.y, values};
      const auto [weight, k] = series.waves[n];
      const Complex single = weight * layers.single_layer;
      const Complex charge = single * series.wavenumber / (k * k);
      const ConstMatrixRef<Complex> plain = own.at(has_gradient ? 3 : 0, 0);
      if (has_charges && !is_collocated) blocks.add(3, 3, -series.wavenumber * charge, plain);
      for (int axis = 0; axis < 3; ++axis) {
        blocks.add(axis, axis, single, plain);
        if (has_charges && is_collocated) blocks.add(axis, 3, charge, own.at(axis, 0));
        if (!has_gradient) continue;
        blocks.add((axis + 2) % 3, (axis + 1) % 3, weight * layers.double_layer, own.at(axis, 0));
        blocks.add((axis + 1) % 3, (axis + 2) % 3, -weight * layers.double_layer, own.at(axis, 0));
      }
    }
  };
  const int cols = has_charges ? 4 : 3;
  return TensorKernel<Complex>::of(kernel, {is_collocated ? 3 : cols, cols}, true, fill);
}

SIXLR_INSTANTIATE(scalar_tensor);
SIXLR_INSTANTIATE(elastic_tensor);

}  // namespace sixlr::detail::bem
