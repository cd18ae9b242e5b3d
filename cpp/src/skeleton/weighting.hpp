// The norm in which a cluster's skeleton must be accurate.
#pragma once

#include "dense/interpolative.hpp"

namespace sixlr::detail {

template <class T>
struct Weighting {
  std::vector<WeightedColumns<T>> pieces;
  std::vector<double> rows;
  Accuracy accuracy;
};

/// Changes the weights, so that one decomposition serves the matrix both as it is and equilibrated:
/// on each side, to the root mean square of the two, once they give equal norms. `scaled_rows` are
/// the rows' weights when equilibrated, and `scales` has one for each column of all the pieces.
/// The floor then holds only as far as `scaled_floor` does too.
template <class T>
void blend_weights(Weighting<T>& weighting, const std::vector<double>& scaled_rows,
                   const std::vector<double>& scales, double scaled_floor);

/// The absolute error that its accuracy allows.
template <class T>
double allowed_error(const Weighting<T>& weighting);

template <class T>
std::vector<double> column_norms(const WeightedColumns<T>& columns,
                                 const std::vector<double>& row_weights);

/// The weighted error of a basis on each column.
template <class T>
std::vector<double> column_errors(const InterpolativeDecomposition<T>& basis,
                                  const WeightedColumns<T>& columns,
                                  const std::vector<double>& row_weights);

}  // namespace sixlr::detail
