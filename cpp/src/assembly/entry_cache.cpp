#include "assembly/entry_cache.hpp"

#include "assembly/tuning.hpp"
#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// to(into) = from(out_of)
template <class T>
void copy_entries(ConstMatrixRef<T> from, const Rectangle& out_of, MatrixView<T> to,
                  const Rectangle& into) {
  const Index height = size_of(into[0]);
  bool is_run = to.row_stride == 1;
  for (Index i = 0; i < height && is_run; ++i) is_run = out_of[0][i] == i && into[0][i] == i;
  for (std::size_t j = 0; j < into[1].size(); ++j) {
    const T* source = from.column(out_of[1][j]);
    T* target = &to(0, into[1][j]);
    if (is_run) std::copy_n(source, height, target);
    for (Index i = 0; i < height && !is_run; ++i)
      target[into[0][i] * to.row_stride] = source[out_of[0][i]];
  }
}

/// Lists the ids that have a place: their positions among the ids, and those places.
void match(const std::vector<Index>& ids, const std::vector<std::int32_t>& places,
           std::vector<Index>& positions, std::vector<Index>& found) {
  positions.resize(ids.size());
  Index count = 0;
  for (Index k = 0; k < size_of(ids); ++k) {
    positions[count] = k;
    count += places[ids[k]] >= 0 ? 1 : 0;  // A branch would often be mispredicted.
  }
  positions.resize(count);
  found.resize(count);
  for (Index k = 0; k < count; ++k) found[k] = places[ids[positions[k]]];
}

Rectangle whole(Index rows, Index cols) { return {sequence(rows), sequence(cols)}; }

Siblings siblings_by_id(const Dofs& dofs) {
  std::vector<Index> positions(dofs.size());
  for (Index k = 0; k < dofs.size(); ++k) positions[dofs.ids[k]] = k;
  return Siblings(dofs.locations().select(positions));
}

}  // namespace

template <class T>
EntryCache<T>::EntryCache(const Evaluator<T>& host, const Both<Dofs>& dofs)
    : HostCache<T>(host.traits()),
      host_(host),
      siblings_{siblings_by_id(dofs[0]), siblings_by_id(dofs[1])},
      entries_(static_cast<double>(dofs[0].size()) * static_cast<double>(dofs[1].size())),
      whole_fits_(fits_in_memory(2 * tuning::kMemoryHeadroom * sizeof(T) * entries_)) {
  for (const int side : {0, 1}) chains_[side].resize(dofs[side].size());
}

template <class T>
auto EntryCache<T>::borrow_request() const -> Request {
  const std::scoped_lock lock(spare_mutex_);
  if (spare_requests_.empty()) {
    spare_requests_.emplace_back();
    for (const int side : {0, 1}) spare_requests_[0].places[side].assign(chains_[side].size(), -1);
  }
  Request request = std::move(spare_requests_.back());
  spare_requests_.pop_back();
  return request;
}

template <class T>
int EntryCache<T>::meet_answers(Request& request) const {
  Both<Index> counts{};
  for (const int side : {0, 1}) {
    for (const Index id : request.ids[side]) counts[side] += chains_[side][id].length;
  }
  const int side = counts[0] <= counts[1] ? 0 : 1;
  request.met.resize(counts[side]);
  request.last_met.resize(answers_.size(), -1);
  request.answers.clear();
  for (Index k = size_of(request.ids[side]) - 1, count = 0; k >= 0; --k) {
    for (Index at = chains_[side][request.ids[side][k]].last; at >= 0; at = lines_[at].earlier) {
      const Line& line = lines_[at];
      const Index earlier = std::exchange(request.last_met[line.answer], count);
      if (earlier < 0) request.answers.push_back(line.answer);
      request.met[count++] = {{line.answer, line.place, earlier}, k};
    }
  }
  return side;
}

template <class T>
std::vector<Rectangle> EntryCache<T>::look_up(Request& request, MatrixRef<T> values) const {
  const std::shared_lock lock(answers_mutex_);
  const int side = meet_answers(request);
  const int other = 1 - side;
  std::optional<KnownMask> mask;
  Rectangle& from = request.from;
  Rectangle& to = request.to;
  for (const std::int32_t number : request.answers) {
    const Answer& answer = answers_[number];
    const Index last = std::exchange(request.last_met[number], -1);
    answer.places[other].empty()
        ? match(answer.ids[other], request.places[other], from[other], to[other])
        : match(request.ids[other], answer.places[other], to[other], from[other]);
    if (to[other].empty()) continue;
    from[side].clear();
    to[side].clear();
    for (Index at = last; at >= 0; at = request.met[at].first.earlier) {
      from[side].push_back(request.met[at].first.place);
      to[side].push_back(request.met[at].second);
    }
    copy_entries<T>(answer.values, from, values.view(), to);
    if (!mask) mask.emplace(values.rows, values.cols);
    mask->mark(to);
  }
  return mask ? mask->cover_unknown() : std::vector{whole(values.rows, values.cols)};
}

template <class T>
auto EntryCache<T>::ask(Rectangle ids) const -> Answer {
  Matrix<T> values(size_of(ids[0]), size_of(ids[1]));
  auto points = [&](int side) {
    return QuadraturePoints{{nullptr, nullptr, size_of(ids[side])}, ids[side].data()};
  };
  evaluations_ += values.rows * values.cols;
  // Values that are not finite count only where the build wants them.
  static_cast<void>(host_.fill(points(0), points(1), values, false));
  return {std::move(ids), std::move(values)};
}

template <class T>
bool EntryCache<T>::is_worth_keeping(Index rows, Index cols) const {
  const bool is_thin = std::min(rows, cols) < tuning::kProbes;  // Not worth its index.
  if (!is_thin && sizeof(T) * static_cast<double>(evaluations_) <= tuning::kWorthAskingBytes)
    return true;
  return whole_fits_ &&
         static_cast<double>(unkept_ += rows * cols) > tuning::kRepeatedShare * entries_;
}

template <class T>
void EntryCache<T>::keep(Answer answer) const {
  if (is_closed_) return;
  const std::unique_lock lock(answers_mutex_);
  for (const int side : {0, 1}) {
    const std::vector<Index>& ids = answer.ids[side];
    // A long side is not searched. Its places take no more memory than the values.
    if (size_of(ids) > tuning::kLargeSample &&
        size_of(chains_[side]) <= answer.values.rows * answer.values.cols)
      answer.places[side].assign(chains_[side].size(), -1);
    for (std::int32_t place = 0; place < size_of(ids); ++place) {
      Chain& chain = chains_[side][ids[place]];
      lines_.push_back({static_cast<std::int32_t>(answers_.size()), place, chain.last});
      chain = {size_of(lines_) - 1, chain.length + 1};
      if (!answer.places[side].empty()) answer.places[side][ids[place]] = place;
    }
  }
  answers_.push_back(std::move(answer));
}

template <class T>
bool EntryCache<T>::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                         bool transpose) const {
  const bool has_siblings = siblings_[0].mean_count() * siblings_[1].mean_count() > 1;
  const bool keeps = !is_closed_ && is_worth_keeping(out.rows, out.cols);
  auto pass_on = [&] {
    evaluations_ += out.rows * out.cols;
    return host_.fill(a, b, out, transpose);
  };
  if (!keeps && !is_closed_ && !has_siblings) return pass_on();
  const Both<QuadraturePoints> sides{transpose ? b : a, transpose ? a : b};
  Request request = borrow_request();
  Rectangle& ids = request.ids;
  Rectangle& wanted = request.wanted;
  bool in_place = !transpose;  // Most requests have no repeats and no siblings.
  for (const int side : {0, 1}) {
    const QuadraturePoints& given = sides[side];
    std::vector<std::int32_t>& place = request.places[side];
    ids[side].clear();
    wanted[side].resize(given.points.size);
    for (Index k = 0; k < given.points.size; ++k) {
      siblings_[side].for_each(given.ids[k], [&](Index id) {
        if (place[id] >= 0) return;
        place[id] = static_cast<std::int32_t>(ids[side].size());
        ids[side].push_back(id);
      });
      wanted[side][k] = place[given.ids[k]];
      in_place = in_place && wanted[side][k] == k;
    }
    in_place = in_place && ids[side].size() == wanted[side].size();
  }
  Matrix<T> room = in_place ? Matrix<T>() : Matrix<T>(size_of(ids[0]), size_of(ids[1]));
  const MatrixRef<T> values = in_place ? out : MatrixRef<T>(room);
  const std::vector<Rectangle> missing = look_up(request, values);
  const bool is_passed_on = !keeps && in_place && missing.size() == 1 && missing[0] == wanted;
  for (std::size_t k = 0; k < missing.size() && !is_passed_on; ++k) {
    const Rectangle& part = missing[k];
    Answer answer = ask({take(ids[0], part[0]), take(ids[1], part[1])});
    copy_entries<T>(answer.values, whole(answer.values.rows, answer.values.cols), values.view(),
                    part);
    if (keeps) keep(std::move(answer));
  }
  if (!in_place) {
    copy_entries<T>(values, wanted, transpose ? out.view().transposed() : out.view(),
                    whole(size_of(wanted[0]), size_of(wanted[1])));
  }
  for (const int side : {0, 1}) {
    for (const Index id : ids[side]) request.places[side][id] = -1;
  }
  {
    const std::scoped_lock lock(spare_mutex_);
    spare_requests_.push_back(std::move(request));
  }
  return is_passed_on ? pass_on() : std::isfinite(largest(out));
}

template class EntryCache<double>;
template class EntryCache<Complex>;

}  // namespace sixlr::detail
