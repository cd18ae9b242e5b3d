#include "assembly/function_record.hpp"

#include "assembly/tuning.hpp"
#include "base/run.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
FunctionRecord<T>::FunctionRecord(const Evaluator<T>& host, const Both<Dofs>& dofs)
    : HostCache<T>(host.traits()),
      host_(host),
      numbers_{PointNumbers(dofs[0].points), PointNumbers(dofs[1].points)} {}

template <class T>
Rectangle FunctionRecord<T>::numbers_of(PointRange rows, PointRange cols) const {
  Rectangle numbers{numbers_[0].of(rows), numbers_[1].of(cols)};
  return numbers[0].empty() || numbers[1].empty() ? Rectangle() : numbers;
}

template <class T>
void FunctionRecord<T>::count_answers() const {
  const Index height = numbers_[0].size();
  is_known_.resize(height * numbers_[1].size());
  for (; counted_ < answers_.size(); ++counted_) {
    Answer& answer = answers_[counted_];
    answer.numbers = numbers_of(answer.points[0].range(), answer.points[1].range());
    if (answer.numbers[0].empty()) known_ += answer.values.rows * answer.values.cols;
    for (const Index j : answer.numbers[1]) {
      for (const Index i : answer.numbers[0]) {
        known_ += is_known_[i + j * height] ? 0 : 1;
        is_known_[i + j * height] = true;
      }
    }
  }
}

template <class T>
void FunctionRecord<T>::complete() const {
  count_answers();
  Matrix<T> dense(numbers_[0].size(), numbers_[1].size());
  for (const auto& [points, values, numbers] : answers_) {
    for (Index j = 0; j < size_of(numbers[1]); ++j) {
      for (Index i = 0; i < values.rows; ++i) dense(numbers[0][i], numbers[1][j]) = values(i, j);
    }
  }
  for (Index j = 0; j < dense.cols; ++j) {
    std::vector<Index> rows;
    for (Index i = 0; i < dense.rows; ++i) {
      if (!is_known_[i + j * dense.rows]) rows.push_back(i);
    }
    if (rows.empty()) continue;
    Matrix<T> values(size_of(rows), 1);
    // Values that are not finite count only where the build wants them.
    static_cast<void>(host_.fill({numbers_[0].points().select(rows).range()},
                                 {numbers_[1].points().range(j, 1)}, values, false));
    evaluations_ += values.rows;
    put_rows<T>(values, rows, dense.col_range(j, 1));
    poll_progress();
  }
  dense_ = std::move(dense);
  answers_.clear();
}

template <class T>
bool FunctionRecord<T>::is_complete_before(Index entries) const {
  const std::scoped_lock lock(mutex_);
  const double most = 2 * tuning::kRepeatedShare;
  auto has_room = [&] { return share_of(evaluations_ + entries - known_) <= most; };
  if (dense_.rows > 0 || is_closed_ || has_room()) return dense_.rows > 0;
  // Counting takes time, and the first entries are seldom repeats.
  if (share_of(evaluations_ + entries) <= 2 * most) return false;
  count_answers();
  if (!has_room()) complete();
  return dense_.rows > 0;
}

template <class T>
void FunctionRecord<T>::keep_no_more(double share) {
  if (dense_.rows == 0 && share_of(evaluations_) + share > 1 + 2 * tuning::kRepeatedShare)
    complete();
  answers_.clear();
  is_closed_ = true;
}

template <class T>
bool FunctionRecord<T>::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                             bool transpose) const {
  const PointRange rows = (transpose ? b : a).points;
  const PointRange cols = (transpose ? a : b).points;
  const bool is_complete = is_complete_before(out.rows * out.cols);
  if (const Rectangle numbers = is_complete ? numbers_of(rows, cols) : Rectangle();
      !numbers[0].empty()) {
    const Matrix<T> values = take(dense_, numbers[0], numbers[1]);
    transpose ? detail::transpose<T>(values, out) : copy(values, out);
    return std::isfinite(largest(out));
  }
  const bool is_finite = host_.fill(a, b, out, transpose);
  const std::scoped_lock lock(mutex_);
  evaluations_ += out.rows * out.cols;
  if (!is_closed_ && dense_.rows == 0)
    answers_.push_back(
        {{PointSet(rows), PointSet(cols)}, transpose ? transposed<T>(out) : clone(out)});
  return is_finite;
}

template class FunctionRecord<double>;
template class FunctionRecord<Complex>;

}  // namespace sixlr::detail
