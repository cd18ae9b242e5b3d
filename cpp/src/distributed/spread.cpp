#include "distributed/spread.hpp"

#include "base/access.hpp"
#include "base/require.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
void apply_spread(const SpreadMap<T>& map, MatrixView<const T> in, MatrixView<T> out, Op op) {
  constexpr Index kBatch = 16;
  const Split& split = map.split;
  const bool transpose = op != Op::none;
  const Route& from = *split.routes[transpose ? 0 : 1];
  const Route& to = *split.routes[transpose ? 1 : 0];
  require_view(in, "the vector");
  require(in.rows == from.departures(), "the operand has length ", in.rows,
          ", but this rank's part has ", from.departures());
  require_shape(out, to.departures(), in.cols, "out");
  split.team.require_same(
      {{"the number of vectors", static_cast<double>(in.cols)},
       {"the choice of product, transpose or adjoint", static_cast<double>(op)}});
  Run run(map.threads);
  const Matrix<T> operand(in);
  const auto result = Matrix<T>::zeros(out.rows, out.cols);
  if (op == Op::adjoint) conjugate_in_place(operand);
  for (Index first = 0; first < in.cols; first += kBatch) {
    const Index count = std::min(kBatch, in.cols - first);
    const Matrix<T> owned(to.arrivals(), count);
    map.apply(from.send(operand.col_range(first, count), split.team), owned, transpose, run);
    to.add_back<T>(owned, result.col_range(first, count), split.team);
  }
  for (Index j = 0; j < in.cols; ++j) {
    for (Index i = 0; i < size_of(map.diagonal); ++i)
      result(i, j) += map.diagonal[i] * operand(i, j);
  }
  if (op == Op::adjoint) conjugate_in_place(result);
  copy(result.view(), out);
}

}  // namespace

template <class T>
Index SpreadMatrix<T>::bytes() const {
  return own->bytes() + border->bytes();
}

template <class T>
void SpreadMatrix<T>::apply(Block<T> in, Block<T> out, bool transpose, Run& run) const {
  border->apply(own->field, in, out, transpose && !own->is_symmetric, Assembler<T>(*own->kernel),
                this->split.team, run);
}

template <class T>
std::vector<T> checked_diagonal(std::vector<T> diagonal, const Split& split) {
  if (!split.team.any(!diagonal.empty())) return {};
  require(split.given(0) == split.given(1),
          "diagonal needs as many rows as columns on each rank, not ", split.given(0), " and ",
          split.given(1));
  require_diagonal(diagonal, split.given(0), split.given(1));
  if (diagonal.size() <= 1) diagonal.resize(split.given(0), diagonal.empty() ? T{} : diagonal[0]);
  return diagonal;
}

template class SpreadMatrix<double>;
template std::vector<double> checked_diagonal(std::vector<double>, const Split&);
template class SpreadMatrix<Complex>;
template std::vector<Complex> checked_diagonal(std::vector<Complex>, const Split&);

}  // namespace detail

namespace mpi {

template <class T>
Index Operator<T>::rows() const {
  return impl_->split.totals[0];
}

template <class T>
Index Operator<T>::cols() const {
  return impl_->split.totals[1];
}

template <class T>
Index Operator<T>::local_rows() const {
  return impl_->split.given(0);
}

template <class T>
Index Operator<T>::local_cols() const {
  return impl_->split.given(1);
}

template <class T>
Index Operator<T>::nbytes() const {
  return impl_->bytes() + impl_->split.bytes() + detail::bytes_of(impl_->diagonal);
}

template <class T>
const Report& Operator<T>::report() const {
  return impl_->report;
}

template <class T>
void Operator<T>::apply(MatrixView<const T> in, MatrixView<T> out, Op op) const {
  impl_->split.team.together([&] { detail::apply_spread(*impl_, in, out, op); });
}

template <class T>
std::vector<T> Operator<T>::operator*(const std::vector<T>& vector) const {
  std::vector<T> result;
  impl_->split.team.together([&] {
    result.resize(local_rows());
    detail::apply_spread(*impl_, column_major(vector.data(), detail::size_of(vector)),
                         column_major(result.data(), local_rows()), Op::none);
  });
  return result;
}

template <class T>
Hierarchical<T> Hierarchical<T>::with_diagonal(std::vector<T> diagonal) const {
  using namespace detail;
  const auto& present = Access::map<SpreadMatrix<T>>(*this);
  std::shared_ptr<SpreadMatrix<T>> made;
  present.split.team.together([&] {
    made = std::make_shared<SpreadMatrix<T>>(present.split, present.threads, present.own,
                                             present.border);
    made->diagonal = checked_diagonal(std::move(diagonal), present.split);
    made->report = present.report;
  });
  return Access::wrap<Hierarchical>(std::move(made));
}

template class Operator<double>;
template Hierarchical<double> Hierarchical<double>::with_diagonal(std::vector<double>) const;
template class Operator<Complex>;
template Hierarchical<Complex> Hierarchical<Complex>::with_diagonal(std::vector<Complex>) const;

}  // namespace mpi
}  // namespace sixlr
