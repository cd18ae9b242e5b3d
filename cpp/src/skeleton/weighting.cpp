#include "skeleton/weighting.hpp"

#include "dense/algebra.hpp"
#include "kernels/traits.hpp"
#include "skeleton/error_budget.hpp"

namespace sixlr::detail {
namespace {

/// The norms of a matrix's columns, with weights on its rows. `unit` brings its entries near 1.
template <class T>
void append_column_norms(ConstMatrixRef<T> values, double unit, const std::vector<double>& weights,
                         std::vector<double>& norms) {
  std::vector<double> parts(weights.size() * kParts<T>);
  for (std::size_t k = 0; k < parts.size(); ++k) parts[k] = weights[k / kParts<T>];
  const double factor = normalize(as_column(parts));
  scale(as_column(parts), unit);
  for (const double norm2 : column_norms2(values, parts.data()))
    norms.push_back(std::sqrt(norm2) / factor / unit);
}

double weighted_norm(std::vector<double> values, const std::vector<double>& weights) {
  for (std::size_t j = 0; j < values.size(); ++j) values[j] *= weights[j];
  return safe_norm(as_column(values));
}

}  // namespace

template <class T>
void blend_weights(Weighting<T>& weighting, const std::vector<double>& scaled_rows,
                   const std::vector<double>& scales, double scaled_floor) {
  Both<std::vector<double>> norms;    // Of the columns, under the rows' plain and scaled weights.
  Both<std::vector<double>> weights;  // Of the columns, plain and scaled.
  for (const WeightedColumns<T>& piece : weighting.pieces) {
    const double unit = unit_scale(largest(piece.values));
    append_column_norms(piece.values, unit, weighting.rows, norms[0]);
    append_column_norms(piece.values, unit, scaled_rows, norms[1]);
    extend(weights[0], piece.weights);
  }
  weights[1] = weights[0];
  for (std::size_t j = 0; j < scales.size(); ++j) weights[1][j] *= scales[j];
  const double plain = weighted_norm(norms[0], weights[0]);
  Both<double> factors{plain / weighted_norm(norms[1], weights[0]),
                       plain / weighted_norm(norms[0], weights[1])};
  const double scaled = weighted_norm(norms[1], weights[1]);
  double& floor = weighting.accuracy.floor;
  if (floor > 0 && scaled > 0) floor = std::min(floor, scaled_floor * (plain / scaled));
  const double shortfall = plain / factors[0] / factors[1] / scaled;
  if (!(shortfall > 0) || !std::isfinite(shortfall)) return;
  for (double& factor : factors) factor *= std::sqrt(std::max(shortfall, 1.0));

  auto blend = [](std::vector<double> values, const std::vector<double>& others, double factor) {
    for (std::size_t k = 0; k < values.size(); ++k)
      values[k] = std::hypot(values[k], factor * others[k]) / std::sqrt(2.0);
    return values;
  };
  const std::vector<double> blended = blend(weights[0], weights[1], factors[1]);
  double& tol = weighting.accuracy.tol;
  const double share = plain / weighted_norm(blend(norms[0], norms[1], factors[0]), blended);
  tol = std::max(tol * share, std::min(tol, kLeastTolerance));
  weighting.accuracy.noise_tol *= share;
  auto next = blended.begin();
  for (WeightedColumns<T>& piece : weighting.pieces) {
    std::copy_n(next, piece.weights.size(), piece.weights.begin());
    next += size_of(piece.weights);
  }
  weighting.rows = blend(weighting.rows, scaled_rows, factors[0]);
}

template <class T>
std::vector<double> column_norms(const WeightedColumns<T>& columns,
                                 const std::vector<double>& row_weights) {
  std::vector<double> norms;
  append_column_norms(columns.values, unit_scale(largest(columns.values)), row_weights, norms);
  for (std::size_t j = 0; j < norms.size(); ++j) norms[j] *= columns.weights[j];
  return norms;
}

template <class T>
double allowed_error(const Weighting<T>& weighting) {
  std::vector<double> norms;
  for (const WeightedColumns<T>& piece : weighting.pieces)
    extend(norms, column_norms(piece, weighting.rows));
  return weighting.accuracy.threshold(safe_norm(as_column(norms)));
}

template <class T>
std::vector<double> column_errors(const InterpolativeDecomposition<T>& basis,
                                  const WeightedColumns<T>& columns,
                                  const std::vector<double>& row_weights) {
  const std::vector<Index> rows = sequence(basis.size());
  Matrix<T> errors = take_rows(columns.values, basis.redundant(rows));
  multiply_add(Product::at_b, -1, basis.coefficients,
               take_rows(columns.values, basis.skeleton(rows)), errors);
  return column_norms<T>({errors, columns.weights}, basis.redundant(row_weights));
}

SIXLR_INSTANTIATE(blend_weights);
SIXLR_INSTANTIATE(column_norms);
SIXLR_INSTANTIATE(allowed_error);
SIXLR_INSTANTIATE(column_errors);

}  // namespace sixlr::detail
