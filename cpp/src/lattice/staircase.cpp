#include "lattice/staircase.hpp"

#include "dense/algebra.hpp"
#include "lattice/tuning.hpp"

namespace sixlr::detail {

template <class T>
Staircase<T>::Staircase(ConstMatrixRef<T> whole, double allowed) {
  const Index tile = tuning::kStairTile;
  const Index down = ceil_div(whole.rows, tile);
  const Index across = ceil_div(whole.cols, tile);
  auto norms2 = Matrix<double>::zeros(down, across);
  for (Index j = 0; j < across; ++j) {
    const std::vector<double> rows2 =
        row_norms2(whole.col_range(j * tile, std::min(tile, whole.cols - j * tile)));
    for (Index i = 0; i < whole.rows; ++i) norms2(i / tile, j) += rows2[i];
  }
  // The largest tile that each has below it or to its right.
  auto beyond2 = Matrix<double>::zeros(down + 1, across + 1);
  for (Index j = across - 1; j >= 0; --j) {
    for (Index i = down - 1; i >= 0; --i)
      beyond2(i, j) = std::max({norms2(i, j), whole.rows == whole.cols ? norms2(j, i) : 0,
                                beyond2(i + 1, j), beyond2(i, j + 1)});
  }
  auto lost2 = [&](double least2) {
    double sum = 0;
    for (Index j = 0; j < across; ++j) {
      for (Index i = 0; i < down; ++i) sum += beyond2(i, j) <= least2 ? norms2(i, j) : 0;
    }
    return sum;
  };
  double least2 = abs2(allowed);
  while (lost2(least2) > abs2(allowed)) least2 /= 2;
  for (Index i = 0; beyond2(i, 0) > least2; ++i) {
    Index j = 0;
    while (beyond2(i, j) > least2) ++j;
    bands.push_back(clone(whole.part(i * tile, 0, std::min(tile, whole.rows - i * tile),
                                     std::min(j * tile, whole.cols))));
  }
}

template <class T>
Index Staircase<T>::entries() const {
  Index sum = 0;
  for (const Matrix<T>& band : bands) sum += band.rows * band.cols;
  return sum;
}

template <class T>
void Staircase<T>::multiply_add(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) const {
  Index top = 0;
  for (const Matrix<T>& band : bands) {
    transpose ? detail::multiply_add<T>(Product::at_b, 1, band, in.row_range(top, band.rows),
                                        out.row_range(0, band.cols))
              : detail::multiply_add<T>(Product::ab, 1, band, in.row_range(0, band.cols),
                                        out.row_range(top, band.rows));
    top += band.rows;
  }
}

template struct Staircase<double>;
template struct Staircase<Complex>;

}  // namespace sixlr::detail
