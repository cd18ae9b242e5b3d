#include <ostream>

#include "base/linear_map.hpp"
#include "base/require.hpp"
#include "base/tuning.hpp"

namespace sixlr {
namespace detail {
namespace {

/// Columns go through in batches, which bounds the copies and the maps' own workspace.
Index batch_width(Index height) {
  return std::clamp<Index>(tuning::kBatchEntries / std::max<Index>(height, 1), tuning::kNarrowPanel,
                           tuning::kWidePanel);
}

template <class T>
bool may_overlap(MatrixView<const T> in, MatrixView<T> out) {
  auto span = [](auto view) {
    const Index down = (view.rows - 1) * view.row_stride;
    const Index across = (view.cols - 1) * view.col_stride;
    const T* origin = view.data;
    return std::pair(origin + std::min<Index>(down, 0) + std::min<Index>(across, 0),
                     origin + std::max<Index>(down, 0) + std::max<Index>(across, 0));
  };
  const std::less<const T*> before;
  return !before(span(in).second, span(out).first) && !before(span(out).second, span(in).first);
}

template <class T>
void apply_map(const LinearMap<T>& map, MatrixView<const T> in, MatrixView<T> out, Op op,
               bool add) {
  const bool transpose = op != Op::none;
  const Index length = transpose ? map.rows() : map.cols();
  require_view(in, "the vector");
  require(in.rows == length, "the operand has length ", in.rows, ", but the operator needs ",
          length);
  require_shape(out, transpose ? map.cols() : map.rows(), in.cols, "out");
  if (out.rows == 0 || out.cols == 0) return;
  Run run(map.threads);
  const bool at_once = in.rows > 0 && may_overlap(in, out);
  const Index width = at_once ? in.cols : batch_width(std::max(in.rows, out.rows));
  for (Index first = 0; first < in.cols; first += width) {
    const Index count = std::min(width, in.cols - first);
    const MatrixView<const T> source = part_of(in, 0, first, in.rows, count);
    const MatrixView<T> target = part_of(out, 0, first, out.rows, count);
    const bool is_plain = !at_once && !add && (op != Op::adjoint || !kIsComplex<T>);
    if (is_plain && map.apply_to_views(source, target, transpose, run)) continue;
    Matrix<T> operand(source);
    Matrix<T> result(out.rows, count);
    if (op == Op::adjoint) conjugate_in_place(operand);
    map.apply(operand, result, transpose, run);
    if (op == Op::adjoint) conjugate_in_place(result);
    for (Index j = 0; add && j < count; ++j) {
      for (Index i = 0; i < out.rows; ++i) result(i, j) += target(i, j);
    }
    copy(result.view(), target);
  }
}

/// Calls visit(first, columns) on batches of the map's first `count` columns.
template <class T, class Visit>
void for_columns(const LinearMap<T>& map, Index count, Run& run, Visit visit) {
  const Index width = batch_width(std::max(map.rows(), map.cols()));
  for (Index first = 0; first < count; first += width) {
    auto units = Matrix<T>::zeros(map.cols(), std::min(width, count - first));
    for (Index j = 0; j < units.cols; ++j) units(first + j, j) = 1;
    Matrix<T> columns(map.rows(), units.cols);
    map.apply(units, columns, false, run);
    visit(first, columns);
  }
}

}  // namespace

template <class T>
void LinearMap<T>::to_dense(MatrixView<T> out, Run& run) const {
  for_columns(*this, cols(), run, [&](Index first, ConstMatrixRef<T> columns) {
    copy(columns.view(), part_of(out, 0, first, rows(), columns.cols));
  });
}

template <class T>
std::vector<T> LinearMap<T>::diagonal_entries(Run& run) const {
  std::vector<T> result(std::min(rows(), cols()));
  for_columns(*this, size_of(result), run, [&](Index first, ConstMatrixRef<T> columns) {
    for (Index j = 0; j < columns.cols; ++j) result[first + j] = columns(first + j, j);
  });
  return result;
}

template class LinearMap<double>;
template class LinearMap<Complex>;

}  // namespace detail

std::ostream& operator<<(std::ostream& stream, const Report& report) {
  stream << detail::text("error ", report.error, " (estimated), ", report.evaluations,
                         " kernel evaluations, ", report.seconds, " s");
  if (report.nodes.empty()) return stream;
  return stream << detail::text(", ", report.candidates[0], " x ", report.candidates[1],
                                " candidates (", report.nodes, ")");
}

template <class T>
Index Operator<T>::rows() const {
  return impl_->rows();
}

template <class T>
Index Operator<T>::cols() const {
  return impl_->cols();
}

template <class T>
Index Operator<T>::nbytes() const {
  return impl_->bytes();
}

template <class T>
const Report& Operator<T>::report() const {
  return impl_->report;
}

template <class T>
void Operator<T>::apply(MatrixView<const T> in, MatrixView<T> out, Op op) const {
  detail::apply_map(*impl_, in, out, op, false);
}

template <class T>
void Operator<T>::apply_add(MatrixView<const T> in, MatrixView<T> out, Op op) const {
  detail::apply_map(*impl_, in, out, op, true);
}

template <class T>
std::vector<T> Operator<T>::operator*(const std::vector<T>& vector) const {
  std::vector<T> result(rows());
  apply(column_major(vector.data(), detail::size_of(vector)), column_major(result.data(), rows()));
  return result;
}

template <class T>
void Operator<T>::to_dense(MatrixView<T> out) const {
  detail::require_shape(out, rows(), cols(), "out");
  if (rows() == 0 || cols() == 0) return;
  detail::Run run(impl_->threads);
  impl_->to_dense(out, run);
}

template <class T>
std::vector<T> Operator<T>::diagonal() const {
  if (rows() == 0 || cols() == 0) return {};
  detail::Run run(impl_->threads);
  return impl_->diagonal_entries(run);
}

template class Operator<double>;
template class Operator<Complex>;

}  // namespace sixlr
