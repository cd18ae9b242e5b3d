#include "distributed/distributed_map.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "base/tuning.hpp"

namespace sixlr {
namespace detail {
namespace {

template <class T>
void apply_distributed(const DistributedMap<T>& map, MatrixView<const T> in, MatrixView<T> out,
                       Op op) {
  const Distribution& distribution = map.distribution;
  const bool transpose = op != Op::none;
  const ScatterPlan& from = *distribution.scatters[transpose ? 0 : 1];
  const ScatterPlan& to = *distribution.scatters[transpose ? 1 : 0];
  require_view(in, "the vector");
  require(in.rows == from.departures(), "the operand has length ", in.rows,
          ", but this rank's part has ", from.departures());
  require_shape(out, to.departures(), in.cols, "out");
  distribution.comm.require_same(
      {{"the number of vectors", static_cast<double>(in.cols)},
       {"the choice of product, transpose or adjoint", static_cast<double>(op)}});
  Run run(map.threads);
  Matrix<T> operand(in);
  auto result = Matrix<T>::zeros(out.rows, out.cols);
  if (op == Op::adjoint) conjugate_in_place(operand);
  for (Index first = 0; first < in.cols; first += tuning::kNarrowPanel) {
    const Index count = std::min(tuning::kNarrowPanel, in.cols - first);
    Matrix<T> owned(to.arrivals(), count);
    map.apply(from.send(operand.col_range(first, count), distribution.comm), owned, transpose, run);
    to.add_back<T>(owned, result.col_range(first, count).view(), distribution.comm);
    if (map.correction) {
      map.correction->multiply_add(operand.col_range(first, count), result.col_range(first, count),
                                   transpose, distribution.comm);
    }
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
Index DistributedMatrix<T>::bytes() const {
  return own->bytes() + off_diagonal->bytes();
}

template <class T>
void DistributedMatrix<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                                 Run& run) const {
  FarFields<T> fields{off_diagonal.get()};
  extend(fields, own->far_fields());
  apply_sum<T>(own->blocks.bases(), fields, in.view(), out.view(), transpose && !own->is_symmetric,
               Assembler<T>(*own->kernel), run);
}

template <class T>
std::vector<T> checked_diagonal(std::vector<T> diagonal, const Distribution& distribution) {
  if (!distribution.comm.any(!diagonal.empty())) return {};
  require(distribution.given(0) == distribution.given(1),
          "diagonal needs as many rows as columns on each rank, not ", distribution.given(0),
          " and ", distribution.given(1));
  require_diagonal(diagonal, distribution.given(0), distribution.given(1));
  if (diagonal.size() <= 1)
    diagonal.resize(distribution.given(0), diagonal.empty() ? T{} : diagonal[0]);
  return diagonal;
}

template class DistributedMatrix<double>;
SIXLR_INSTANTIATE(checked_diagonal);
template class DistributedMatrix<Complex>;

}  // namespace detail

namespace mpi {

template <class T>
Index Operator<T>::rows() const {
  return impl_->distribution.totals[0];
}

template <class T>
Index Operator<T>::cols() const {
  return impl_->distribution.totals[1];
}

template <class T>
Index Operator<T>::local_rows() const {
  return impl_->distribution.given(0);
}

template <class T>
Index Operator<T>::local_cols() const {
  return impl_->distribution.given(1);
}

template <class T>
Index Operator<T>::nbytes() const {
  return impl_->bytes() + impl_->distribution.bytes() + detail::bytes_of(impl_->diagonal) +
         (impl_->correction ? impl_->correction->bytes() : 0);
}

template <class T>
const Report& Operator<T>::report() const {
  return impl_->report;
}

template <class T>
void Operator<T>::apply(MatrixView<const T> in, MatrixView<T> out, Op op) const {
  impl_->distribution.comm.together([&] { detail::apply_distributed(*impl_, in, out, op); });
}

template <class T>
std::vector<T> Operator<T>::operator*(const std::vector<T>& vector) const {
  std::vector<T> result;
  impl_->distribution.comm.together([&] {
    result.resize(local_rows());
    detail::apply_distributed(*impl_, column_major(vector.data(), detail::size_of(vector)),
                              column_major(result.data(), local_rows()), Op::none);
  });
  return result;
}

template <class T>
Hierarchical<T> Hierarchical<T>::with_diagonal(std::vector<T> diagonal) const {
  using namespace detail;
  const auto& present = Access::map<DistributedMatrix<T>>(*this);
  std::shared_ptr<DistributedMatrix<T>> made;
  present.distribution.comm.together([&] {
    made = std::make_shared<DistributedMatrix<T>>(present.distribution, present.threads,
                                                  present.own, present.off_diagonal);
    made->diagonal = checked_diagonal(std::move(diagonal), present.distribution);
    made->correction = present.correction;
    made->report = present.report;
  });
  return Access::wrap<Hierarchical>(std::move(made));
}

template <class T>
std::vector<T> Hierarchical<T>::diagonal() const {
  using namespace detail;
  const auto& matrix = Access::map<DistributedMatrix<T>>(*this);
  const Distribution& processes = matrix.distribution;
  std::vector<T> result;
  processes.comm.together([&] {
    require(processes.scatters[0] == processes.scatters[1],
            "diagonal needs row i to lie at or near column i, on every rank");
    std::shared_ptr<const Sparse<T>> correction;
    if (matrix.correction) correction = matrix.correction->block_of_region(processes);
    Run run(matrix.threads);
    const std::vector<T> owned =
        HierarchicalMap<T>(matrix.own, {}, correction).diagonal_entries(run);
    result = matrix.diagonal;
    result.resize(processes.given(0));
    processes.scatters[0]->template add_back<T>(as_column(owned), as_column(result).view(),
                                                processes.comm);
  });
  return result;
}

template std::vector<double> Hierarchical<double>::diagonal() const;
template std::vector<Complex> Hierarchical<Complex>::diagonal() const;
template class Operator<double>;
template Hierarchical<double> Hierarchical<double>::with_diagonal(std::vector<double>) const;
template class Operator<Complex>;
template Hierarchical<Complex> Hierarchical<Complex>::with_diagonal(std::vector<Complex>) const;

}  // namespace mpi
}  // namespace sixlr
