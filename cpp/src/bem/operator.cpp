// A layer operator: one rule on all triangles, which is compressed, and a sparse correction.
#include "assembly/assembler.hpp"
#include "base/access.hpp"
#include "bem/correction.hpp"
#include "sixlr/errors.hpp"

namespace sixlr {
namespace detail::bem {
namespace {

using sixlr::bem::Layers;

/// A kernel between two quadratures.
template <class T>
struct Product {
  Kernel<T> kernel;
  Both<Quadrature> sides;
};

/// The layers' factors are a 2 x 2 matrix between G and dG / dn on each side. Each step of its
/// elimination is one product. The usual combinations take one step.
template <class T>
std::vector<Product<T>> products_of(const Kernel<T>& kernel, const Layers<T>& layers,
                                    const Both<OperatorSide>& sides) {
  std::array<T, 4> factors{layers.single_layer, layers.double_layer, layers.adjoint,
                           layers.hypersingular};
  std::vector<Product<T>> products;
  while (products.empty() || factors != std::array<T, 4>{}) {
    // The identity alone takes a kernel of zeros.
    const auto place =
        (std::find_if(factors.begin(), factors.end(), [](T factor) { return factor != T{}; }) -
         factors.begin()) %
        4;
    const T size = factors[place];
    auto ratio = [&](std::ptrdiff_t k) {
      return k == place ? T{1} : factors[k] == T{} ? T{} : factors[k] / size;
    };
    const Both<T> down{ratio(place % 2), ratio(place % 2 + 2)};
    const Both<T> across{ratio(place / 2 * 2), ratio(place / 2 * 2 + 1)};
    products.push_back(
        {size == T{1} ? kernel : size * kernel,
         {sides[0].quadrature(down[0], down[1]), sides[1].quadrature(across[0], across[1])}});
    for (int k = 0; k < 4; ++k) {
      const T taken = size * down[k / 2] * across[k % 2];
      factors[k] =
          std::abs(factors[k] - taken) <= tuning::kValueRounding * kEpsilon * std::abs(taken)
              ? T{}
              : factors[k] - taken;
    }
  }
  return products;
}

template <class T>
Kernel<T> sum_of(const std::vector<Product<T>>& products, bool is_symmetric) {
  auto fill = [products](Indices rows, Indices cols, MatrixView<T> out) {
    Matrix<T> values(rows.size, cols.size);
    for (const auto& [kernel, sides] : products) {
      Assembler<T>(*Access::impl(kernel))
          .fill(Access::impl(sides[0])->select(as_vector(rows)),
                Access::impl(sides[1])->select(as_vector(cols)), values);
      for_each_entry(out.rows, out.cols, [&](Index i, Index j) { out(i, j) += values(i, j); });
    }
  };
  kernels::CallbackOptions declared{/*concurrent=*/true, is_symmetric};
  declared.wavenumber = Access::impl(products[0].kernel)->traits().wavenumber;
  return kernels::Entries<T>(fill, declared);
}

bool have_same_faces(const Functions& a, const Functions& b) {
  return std::equal(a.faces.begin(), a.faces.end(), b.faces.begin(), b.faces.end(),
                    [](const Triangle& x, const Triangle& y) { return x.corners == y.corners; });
}

void require_layers(const Layers<Complex>& layers, const Functions& test, const Functions& trial,
                    int components) {
  const auto [single, double_layer, adjoint, hypersingular, identity] = layers;
  const std::array all{single, double_layer, adjoint, hypersingular, identity};
  for (const Complex factor : all)
    require(is_finite(factor), "the factor of a layer must be finite, not ", factor);
  require(all != std::array<Complex, 5>{},
          "give a factor for at least one layer, such as single=1");
  const Both<bool> has_normals{adjoint != 0.0 || hypersingular != 0.0,
                               double_layer != 0.0 || hypersingular != 0.0};
  require(components == 1 || has_normals == Both<bool>{},
          "Stokes and Kelvin have only the single layer and the identity");
  require(!test.faces.empty() || (!has_normals[0] && identity == 0.0),
          "points have no normals and no mass matrix, so they take only the single and the double "
          "layer; "
          "on the surface, test by a Space of centroids");
  require(identity == 0.0 || have_same_faces(test, trial),
          "the identity needs both spaces on the same mesh");
  require(!has_normals[0] || test.winding_fault.empty(), test.winding_fault);
  require(!has_normals[1] || trial.winding_fault.empty(), trial.winding_fault);
  if (hypersingular == 0.0 || test.basis == Basis::centroids) return;
  require(test.basis == Basis::linear && trial.basis == Basis::linear,
          "the hypersingular operator of functions that jump is infinite; take linear functions on "
          "both sides, or test at centroids");
  require(test.has_inner_vertex && trial.has_inner_vertex,
          "the hypersingular operator needs continuous functions, but every vertex lies on a free "
          "edge; merge the vertices that faces share");
}

double largest_radius(const Functions& functions) {
  double radius = 0;
  for (const Triangle& face : functions.faces) radius = std::max(radius, face.radius);
  return radius;
}

template <class T>
Hierarchical<T> build(const Kernel<T>& kernel, const Functions& test, const Functions& trial,
                      const Layers<T>& layers, double tol, const RunOptions& options) {
  Run run(options);
  require_tolerance(tol);
  const Series series = Series::of(kernel);
  const Layers<Complex> factors{layers.single_layer, layers.double_layer, layers.adjoint,
                                layers.hypersingular, layers.identity};
  const int components = kernel.components();
  require_layers(factors, test, trial, components);
  const bool is_collocated = test.basis == Basis::centroids;
  const Both<double> radii{is_collocated ? 0 : largest_radius(test), largest_radius(trial)};
  // A linear function takes one order. Averaging over a test function gives about half of it back.
  auto lost_orders = [&](const Functions& side) {
    return side.basis != Basis::linear ? 0 : is_collocated ? 1 : 0.5;
  };
  Discretisation problem{{{{test, is_collocated}, {trial, false}}},
                         {{{tol, lost_orders(test)}, {tol, lost_orders(trial)}}},
                         {series, factors, std::max(radii[0], radii[1]), tol},
                         factors.identity,
                         components,
                         !is_collocated && layers.double_layer == layers.adjoint && &test == &trial,
                         tol};
  for (const int side : {0, 1}) {
    const double phase = series.wavenumber * radii[side];
    require(phase <= kPi, "the largest face is about ", phase / kPi,
            " wavelengths across, so the mesh cannot carry the wave; refine it to six faces a "
            "wavelength or more");
    problem.sides[side].order = problem.errors[side].far_order(phase);
  }
  std::optional<Sparse<T>> correction = near_correction<T>(problem, run);
  // Another rule has other nodes.
  for (int& order = problem.sides[1].order; !correction && order + 2 <= kHighestOrder;) {
    order += 2;
    problem.is_symmetric = false;
    correction = near_correction<T>(problem, run);
  }
  require(correction.has_value(),
          "the points lie on the nodes of every rule; move them a little, or raise tol");

  HierarchicalOptions<T> settings;
  static_cast<RunOptions&>(settings) = options;
  settings.correction = {correction->rows(), correction->cols(), correction->offsets().data(),
                         correction->columns().data(), correction->values().data()};
  const std::vector<Product<T>> products = products_of(kernel, layers, problem.sides);
  const auto& [first, sides] = products[0];
  if (products.size() == 1) return hierarchical(first, sides[0], sides[1], tol, settings);
  return hierarchical(sum_of(products, problem.is_symmetric), test.places.view(),
                      trial.places.view(), tol, settings);
}

}  // namespace
}  // namespace detail::bem

template <class T>
Hierarchical<T> bem::layer_operator(const Kernel<T>& kernel, const Space& trial, const Space& test,
                                    const Layers<typename Kernel<T>::Scalar>& layers, double tol,
                                    const RunOptions& options) {
  using detail::Access;
  return detail::bem::build(kernel, *Access::impl(test), *Access::impl(trial), layers, tol,
                            options);
}

template <class T>
Hierarchical<T> bem::layer_operator(const Kernel<T>& kernel, const Space& trial, Points points,
                                    const Layers<typename Kernel<T>::Scalar>& layers, double tol,
                                    const RunOptions& options) {
  const detail::DefaultEnvironment environment;
  detail::require_shape(points, points.rows, 3, "the points");
  detail::bem::Functions field;
  field.places = detail::PointSet(points, "points");
  return detail::bem::build(kernel, field, *detail::Access::impl(trial), layers, tol, options);
}

template Hierarchical<double> bem::layer_operator(const Kernel<double>&, const Space&, const Space&,
                                                  const Layers<double>&, double, const RunOptions&);
template Hierarchical<Complex> bem::layer_operator(const Kernel<Complex>&, const Space&,
                                                   const Space&, const Layers<Complex>&, double,
                                                   const RunOptions&);
template Hierarchical<double> bem::layer_operator(const Kernel<double>&, const Space&, Points,
                                                  const Layers<double>&, double, const RunOptions&);
template Hierarchical<Complex> bem::layer_operator(const Kernel<Complex>&, const Space&, Points,
                                                   const Layers<Complex>&, double,
                                                   const RunOptions&);

}  // namespace sixlr
