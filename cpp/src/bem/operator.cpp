// A layer operator: one rule on all triangles, which is compressed, and a sparse correction.
#include "base/access.hpp"
#include "bem/correction.hpp"
#include "bem/regular_part.hpp"
#include "bem/tuning.hpp"
#include "h2/h2_matrix.hpp"
#include "sixlr/errors.hpp"

namespace sixlr {
namespace detail::bem {
namespace {

using sixlr::bem::Layers;
using sixlr::bem::OperatorOptions;

bool have_same_faces(const Functions& a, const Functions& b) {
  return std::equal(a.faces.begin(), a.faces.end(), b.faces.begin(), b.faces.end(),
                    [](const Triangle& x, const Triangle& y) { return x.corners == y.corners; });
}

void require_layers(const Layers<Complex>& layers, const Functions& test, const Functions& trial,
                    const Series& series) {
  const auto [single, double_layer, adjoint, hypersingular, identity] = layers;
  const std::array all{single, double_layer, adjoint, hypersingular, identity};
  for (const Complex factor : all)
    require(is_finite(factor), "the factor of a layer must be finite, not ", factor);
  require(all != std::array<Complex, 5>{},
          "give a factor for at least one layer, such as single=1");
  const bool is_maxwell = series.family == Series::Family::maxwell;
  require(is_maxwell == (trial.basis == Basis::rwg) &&
              (test.basis == Basis::centroids || is_maxwell == (test.basis == Basis::rwg)),
          is_maxwell ? "Maxwell takes rwg functions, and may also be tested at points"
                     : "rwg functions are currents, and take only the kernel Maxwell");
  require(!is_maxwell || (adjoint == 0.0 && hypersingular == 0.0),
          "Maxwell has only single, double and identity");
  const Both<bool> has_normals{adjoint != 0.0 || hypersingular != 0.0,
                               !is_maxwell && (double_layer != 0.0 || hypersingular != 0.0)};
  require(series.materials <= 1 || has_normals == Both<bool>{},
          "a traction belongs to one material; build an operator for each kernel, and add those");
  require(!test.faces.empty() || (!has_normals[0] && identity == 0.0),
          "points have no normals and no mass matrix, so they take only the single and the double "
          "layer; on the surface, test by a Space of centroids");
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

/// The charges of an electric field outweigh its currents by 1 / (k r)^2, and a loop of
/// current has no charge. The integration keeps that so, but the compression does not, and must be
/// tighter.
double tolerance_for_loops(const Series& series, const Functions& trial, double tol) {
  double logarithm = 0;
  for (const Triangle& face : trial.faces) logarithm += std::log(face.radius);
  const double radius = std::exp(logarithm / static_cast<double>(trial.faces.size()));
  const double share = std::min(
      std::abs(series.factors[0] / series.charges[0]) * abs2(tuning::kNearestFarRadii * radius),
      1.0);
  require(
      !(tuning::kNegligible > tuning::kWorstLoopError * share), "k times a face's radius is ",
      std::sqrt(share) / tuning::kNearestFarRadii, ", and below ",
      std::sqrt(tuning::kNegligible / tuning::kWorstLoopError) / tuning::kNearestFarRadii,
      " rounding hides the loop currents. Take larger faces, or the static problem by Laplace3D");
  return share > 0 ? std::min(std::max(share * tol, tuning::kNegligible), tol) : tol;
}

template <class T>
Hierarchical<T> build(const Kernel<T>& kernel, const std::shared_ptr<const Functions>& tested,
                      const Functions& trial, const Layers<T>& layers, double tol,
                      const OperatorOptions& options) {
  Run run(options);
  const Functions& test = *tested;
  require_tolerance(tol);
  const Series series = Series::of(kernel);
  const Layers<Complex> factors{layers.single_layer, layers.double_layer, layers.adjoint,
                                layers.hypersingular, layers.identity};
  require_layers(factors, test, trial, series);
  const bool has_loops = trial.basis == Basis::rwg && factors.single_layer != 0.0;
  const double compression_tol = has_loops ? tolerance_for_loops(series, trial, tol) : tol;
  const bool is_collocated = test.basis == Basis::centroids;
  const Both<double> radii{is_collocated ? 0 : largest_radius(test), largest_radius(trial)};
  // A linear function takes one order. Averaging over a test function gives about half of it back.
  auto lost_orders = [&](const Functions& side) {
    const bool is_linear = side.basis == Basis::linear || side.basis == Basis::rwg;
    // Between currents on a smooth surface, the magnetic field's leading term nearly vanishes.
    if (side.basis == Basis::rwg && factors.double_layer != 0.0 && !is_collocated) return 1.5;
    return !is_linear ? 0 : is_collocated ? 1 : 0.5;
  };
  auto unknowns = [&](const Functions& side) {
    return side.basis == Basis::rwg ? 1 : kernel.components();
  };
  const bool is_mirrored =
      !is_collocated && &test == &trial &&
      (layers.double_layer == layers.adjoint || series.family != Series::Family::elastic);
  Discretisation problem{
      {{{test, is_collocated, 1, unknowns(test)}, {trial, false, 1, unknowns(trial)}}},
      {{{tol, lost_orders(test)}, {tol, lost_orders(trial)}}},
      {series, factors, is_collocated, is_mirrored, std::max(radii[0], radii[1]), tol},
      is_mirrored,
      tol};
  for (const int side : {0, 1}) {
    const double phase = series.wavenumber * radii[side];
    require(phase <= kPi, "the largest face is about ", phase / kPi,
            " wavelengths across, so the mesh cannot carry the wave; refine it to six faces a "
            "wavelength or more");
    problem.sides[side].order =
        problem.errors[side].far_order(phase, problem.sides[side].joins_faces());
  }
  const std::shared_ptr<const Functions> swept =
      series.wavenumber > 0 && !test.faces.empty() ? tested : nullptr;
  Correction<T> near = near_correction<T>(problem, swept, run);
  // Another rule has other nodes.
  for (int& order = problem.sides[1].order; !near.matrix && order + 2 <= kHighestOrder;) {
    order += 2 - order % 2;
    problem.is_mirrored = false;
    near = near_correction<T>(problem, swept, run);
  }
  require(near.matrix.has_value(),
          "the points lie on the nodes of every rule; move them a little, or raise tol");

  HierarchicalOptions<T> settings;
  static_cast<RunOptions&>(settings) = options;
  settings.store = options.store;
  const RegularPart<T> regular = regular_part(kernel, series, layers, problem.sides);
  const Hierarchical<T> far =
      hierarchical(regular.kernel, regular.sides[0], regular.sides[1], compression_tol, settings);
  // As an option, the correction would be copied.
  const auto map = std::make_shared<HierarchicalMap<T>>(
      Access::map<HierarchicalMap<T>>(far).compressed, std::vector<T>(),
      std::make_shared<const Sparse<T>>(std::move(*near.matrix)));
  map->report = far.report();
  map->report.seconds = run.seconds();
  if (near.is_reused)
    map->report.steps.insert(map->report.steps.begin(),
                             "reused the near integrals of another wavenumber");
  map->threads = options.threads;
  return Access::wrap<Hierarchical<T>>(map);
}

}  // namespace
}  // namespace detail::bem

template <class T>
Hierarchical<T> bem::layer_operator(const Kernel<T>& kernel, const Space& trial, const Space& test,
                                    const Layers<typename Kernel<T>::Scalar>& layers, double tol,
                                    const OperatorOptions& options) {
  using detail::Access;
  return detail::bem::build(kernel, Access::impl(test), *Access::impl(trial), layers, tol, options);
}

template <class T>
Hierarchical<T> bem::layer_operator(const Kernel<T>& kernel, const Space& trial, Points points,
                                    const Layers<typename Kernel<T>::Scalar>& layers, double tol,
                                    const OperatorOptions& options) {
  const detail::DefaultEnvironment environment;
  detail::require_shape(points, points.rows, 3, "the points");
  const auto field = std::make_shared<detail::bem::Functions>();
  field->places = detail::PointSet(points, "points");
  field->corners = detail::bem::scalar_corners({}, points.rows, false);
  return detail::bem::build<T>(kernel, field, *detail::Access::impl(trial), layers, tol, options);
}

template Hierarchical<double> bem::layer_operator(const Kernel<double>&, const Space&, const Space&,
                                                  const Layers<double>&, double,
                                                  const OperatorOptions&);
template Hierarchical<Complex> bem::layer_operator(const Kernel<Complex>&, const Space&,
                                                   const Space&, const Layers<Complex>&, double,
                                                   const OperatorOptions&);
template Hierarchical<double> bem::layer_operator(const Kernel<double>&, const Space&, Points,
                                                  const Layers<double>&, double,
                                                  const OperatorOptions&);
template Hierarchical<Complex> bem::layer_operator(const Kernel<Complex>&, const Space&, Points,
                                                   const Layers<Complex>&, double,
                                                   const OperatorOptions&);

}  // namespace sixlr
