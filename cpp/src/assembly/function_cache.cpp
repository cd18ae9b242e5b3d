#include "assembly/function_cache.hpp"

#include "assembly/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
Dofs FunctionCache<T>::ByIndex::unknowns(int side) const {
  const int components = this->traits().components[side];
  std::vector<Index> places = sequence(numbers[side].size() * components);
  for (Index& place : places) place /= components;
  Dofs result(numbers[side].points.select(places));
  result.ids = sequence(size_of(places));
  return result;
}

template <class T>
std::vector<Index> FunctionCache<T>::ByIndex::indices_of(PointRange points, int side) const {
  const int components = this->traits().components[side];
  const std::vector<Index> places = numbers[side].places_of(points);
  std::vector<Index> indices;
  for (int k = 0; k < components; ++k) {
    for (const Index place : places) indices.push_back(place * components + k);
  }
  return indices;
}

// The cache lists the components of a point together.
template <class T>
bool FunctionCache<T>::ByIndex::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                                     bool transpose) const {
  Both<PointSet> asked;
  Both<std::vector<Index>> lines;  // Of the host's block, for those of `out`.
  Both<Index> shape{};
  for (const int which : {0, 1}) {
    const QuadraturePoints& given = which == 0 ? a : b;
    const int side = transpose ? 1 - which : which;
    const int components = this->traits().components[side];
    std::vector<Index> places;
    for (Index k = 0; k < given.points.size; ++k) {
      const Index place = given.ids[k] / components;
      if (places.empty() || places.back() != place) places.push_back(place);
      lines[which].push_back(size_of(places) - 1);
    }
    for (Index k = 0; k < given.points.size; ++k)
      lines[which][k] += given.ids[k] % components * size_of(places);
    asked[which] = numbers[side].points.select(places);
    shape[which] = size_of(places) * components;
  }
  evaluations += asked[0].size() * asked[1].size();
  if (!this->traits().has_components())
    return host.fill({asked[0].range()}, {asked[1].range()}, out, transpose);
  Matrix<T> values(shape[0], shape[1]);
  const bool is_finite = host.fill({asked[0].range()}, {asked[1].range()}, values, transpose);
  copy(take(values, lines[0], lines[1]), out);
  return is_finite;
}

template <class T>
FunctionCache<T>::FunctionCache(const Evaluator<T>& host, const Both<Dofs>& dofs)
    : HostCache<T>(host.traits()),
      by_index_(host, dofs),
      entries_(by_index_, {by_index_.unknowns(0), by_index_.unknowns(1)}) {
  if (host.traits().has_components()) return;
  entries_.keep_all();
  const Both<Index> shape{by_index_.numbers[0].size(), by_index_.numbers[1].size()};
  stride_ = std::max<Index>(shape[0] / tuning::kSmallSample, 1);
  // Most large matrices need only a small share, and a record of it would double their memory.
  if (sizeof(T) * static_cast<double>(shape[0] * shape[1]) > 2 * tuning::kWorthAskingBytes)
    unrecorded_share_ = tuning::kRepeatedShare;
}

template <class T>
void FunctionCache<T>::keep_no_more(double share) {
  is_left_out_ = !this->traits().has_components() &&
                 share_of(evaluations()) + share <= 1 + 2 * tuning::kRepeatedShare;
  if (!is_left_out_) index_record();
  record_.clear();
  is_closed_ = true;
  entries_.keep_no_more(share);
}

template <class T>
Rectangle FunctionCache<T>::indices_of(PointRange rows, PointRange cols) const {
  Rectangle ids{by_index_.indices_of(rows, 0), by_index_.indices_of(cols, 1)};
  return ids[0].empty() || ids[1].empty() ? Rectangle() : ids;
}

template <class T>
void FunctionCache<T>::count_repeats() const {
  const Index width = by_index_.numbers[1].size();
  is_known_.resize(ceil_div(by_index_.numbers[0].size(), stride_) * width);
  for (; counted_ < record_.size(); ++counted_) {
    const Both<PointSet>& points = record_[counted_].points;
    std::optional<std::vector<Index>> cols;
    for (const Index i : by_index_.indices_of(points[0].range(), 0)) {
      if (i % stride_ > 0) continue;
      if (!cols) cols = by_index_.indices_of(points[1].range(), 1);
      for (const Index j : *cols) {
        repeats_ += is_known_[i / stride_ * width + j] ? stride_ : 0;
        is_known_[i / stride_ * width + j] = true;
      }
    }
  }
}

template <class T>
void FunctionCache<T>::index_record() const {
  counted_ = 0;
  for (auto& [points, values] : std::exchange(record_, {})) {
    Rectangle ids = indices_of(points[0].range(), points[1].range());
    if (!ids[0].empty()) entries_.keep({std::move(ids), std::move(values)});
  }
}

template <class T>
bool FunctionCache<T>::may_repeat(Index pairs) const {
  if (this->traits().has_components() || is_closed_) return is_left_out_;
  const double most = 2 * tuning::kRepeatedShare;
  // Counting takes time, and the first entries are seldom repeats.
  if (!is_looking_up_ && share_of(evaluations() + pairs) <= 2 * most) return true;
  const std::scoped_lock lock(mutex_);
  count_repeats();
  // The cache's own requests are not counted, so there is no way back.
  is_looking_up_ = is_looking_up_ || unrecorded_share_ + share_of(repeats_ + pairs) > most;
  if (is_looking_up_) index_record();
  return !is_looking_up_;
}

template <class T>
bool FunctionCache<T>::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                            bool transpose) const {
  const PointRange rows = (transpose ? b : a).points;
  const PointRange cols = (transpose ? a : b).points;
  const bool is_direct = may_repeat(rows.size * cols.size);
  if (const Rectangle ids = is_direct ? Rectangle() : indices_of(rows, cols); !ids[0].empty()) {
    return entries_.fill({{nullptr, nullptr, out.rows}, ids[transpose ? 1 : 0].data()},
                         {{nullptr, nullptr, out.cols}, ids[transpose ? 0 : 1].data()}, out,
                         transpose);
  }
  const bool is_finite = by_index_.host.fill(a, b, out, transpose);
  const double share = share_of(by_index_.evaluations += rows.size * cols.size);
  if (is_direct && !is_closed_ && share > unrecorded_share_) {
    const std::scoped_lock lock(mutex_);
    record_.push_back(
        {{PointSet(rows), PointSet(cols)}, transpose ? transposed<T>(out) : clone(out)});
  }
  return is_finite;
}

template class FunctionCache<double>;
template class FunctionCache<Complex>;

}  // namespace sixlr::detail
