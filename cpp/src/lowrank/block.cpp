#include "lowrank/block.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "dense/svd.hpp"
#include "lowrank/tuning.hpp"
#include "sixlr/skeleton.hpp"

namespace sixlr {
namespace detail {

template <class T>
LowRankMap<T>::LowRankMap(std::shared_ptr<const SkeletonData<T>> chosen,
                          const Both<std::shared_ptr<const Dofs>>& dofs)
    : skeleton(std::move(chosen)),
      factors{Factor<T>(dofs[0], skeleton->cross.dofs[1], false, Assembler<T>(*skeleton->kernel)),
              Factor<T>(dofs[1], skeleton->cross.dofs[0], true, Assembler<T>(*skeleton->kernel))} {
  this->threads = skeleton->threads;
}

template <class T>
void LowRankMap<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose, Run& run) const {
  const Assembler<T> kernel(*skeleton->kernel);
  Matrix<T> coefficients = factors[transpose ? 0 : 1].contract(in, kernel, run);
  skeleton->cross.lu.solve(coefficients, transpose);
  factors[transpose ? 1 : 0].expand(coefficients, out, kernel, run);
}

template <class T>
void LowRankMap<T>::write_half(int side, MatrixView<T> out, Run& run) const {
  auto write_tile = [&](ConstMatrixRef<T> tile, Index first, Index /*task*/) {
    Matrix<T> work;
    write_solved_half(skeleton->cross.lu, side, part_of(out, first, 0, tile.rows, tile.cols), work,
                      [&](MatrixRef<T> half) { copy(tile, half); });
  };
  factors[side].sweep(write_tile, Assembler<T>(*skeleton->kernel), run);
}

template <class T>
Both<Matrix<T>> LowRankMap<T>::both_halves(Run& run) const {
  Both<Matrix<T>> halves;
  for (const int side : {0, 1}) {
    halves[side] = Matrix<T>(factors[side].rows(), skeleton->cross.rank());
    write_half(side, halves[side].view(), run);
  }
  return halves;
}

template <class T>
std::vector<T> LowRankMap<T>::diagonal_entries(Run& run) const {
  const Both<Matrix<T>> halves = both_halves(run);
  std::vector<T> result(std::min(rows(), cols()));
  for (Index k = 0; k < halves[0].cols; ++k) {
    for (Index i = 0; i < size_of(result); ++i) result[i] += halves[0](i, k) * halves[1](i, k);
  }
  return result;
}

template <class T>
void LowRankMap<T>::to_dense(MatrixView<T> out, Run& run) const {
  Both<Matrix<T>> halves = both_halves(run);
  if (out.row_stride != 1) {
    out = out.transposed();
    std::swap(halves[0], halves[1]);
  }
  const Index down = ceil_div(out.rows, tuning::kWidePanel);
  run.for_each(down * ceil_div(out.cols, tuning::kWidePanel), [&](Index task) {
    const Index i = task % down * tuning::kWidePanel;
    const Index j = task / down * tuning::kWidePanel;
    const Matrix<T> tile =
        multiply(Product::a_bt, halves[0].row_range(i, std::min(tuning::kWidePanel, out.rows - i)),
                 halves[1].row_range(j, std::min(tuning::kWidePanel, out.cols - j)));
    copy(tile.view(), part_of(out, i, j, tile.rows, tile.cols));
  });
}

template class LowRankMap<double>;
template class LowRankMap<Complex>;

namespace {

template <class T>
const LowRankMap<T>& map_of(const Operator<T>& block) {
  return Access::map<LowRankMap<T>>(block);
}

/// How many of the falling values are needed to leave out at most `tol` of their norm.
Index count_needed(const std::vector<double>& values, double tol) {
  double whole2 = 0;
  for (const double value : values) whole2 += abs2(value / values[0]);
  Index count = size_of(values);
  for (double tail2 = 0; count > 0; --count) {
    tail2 += abs2(values[count - 1] / values[0]);
    if (tail2 > tol * tol * whole2) break;
  }
  return count;
}

}  // namespace
}  // namespace detail

template <class T>
Index LowRank<T>::rank() const {
  return detail::map_of(*this).skeleton->cross.rank();
}

template <class T>
Skeleton<T> LowRank<T>::skeleton() const {
  return detail::Access::wrap<Skeleton<T>>(detail::map_of(*this).skeleton);
}

template <class T>
void LowRank<T>::factors(MatrixView<T> u, MatrixView<T> v) const {
  detail::require_shape(u, this->rows(), rank(), "u");
  detail::require_shape(v, rank(), this->cols(), "v");
  if (rank() == 0) return;
  const detail::LowRankMap<T>& map = detail::map_of(*this);
  detail::Run run(map.threads);
  map.write_half(0, u, run);
  map.write_half(1, v.transposed(), run);
}

template <class T>
Svd<T> LowRank<T>::svd(std::optional<double> tol) const {
  detail::Run run(detail::map_of(*this).threads);
  if (tol) detail::require_tolerance(*tol);
  if (rank() == 0 || this->rows() == 0 || this->cols() == 0) return {};
  detail::Matrix<T> left(this->rows(), rank());
  detail::Matrix<T> right(this->cols(), rank());
  factors(left.view(), right.view().transposed());
  const auto parts = detail::svd_of_product(std::move(left), std::move(right), run);

  Svd<T> result{{}, parts.values, {}};
  // The block's own error is an estimate, and may be low by the check's margin.
  const double room = tol ? *tol - this->report().error / detail::tuning::kSampledMargin : 0;
  if (room > 0) result.s.resize(detail::count_needed(result.s, room));
  if (tol && *tol < this->report().error) {
    result.warning = detail::text("the SVD misses tol = ", *tol,
                                  ", since the block's own error is about ", this->report().error,
                                  ". Build the block with tol = ", std::max(*tol / 2, 1e-14), ".");
  }
  const Index count = detail::size_of(result.s);
  result.u.assign(parts.u.data(), parts.u.data() + this->rows() * count);
  result.vh.resize(count * this->cols());
  detail::copy(parts.v.col_range(0, count).view(),
               row_major(result.vh.data(), this->cols(), count));
  return result;
}

template class LowRank<double>;
template class LowRank<Complex>;

}  // namespace sixlr
