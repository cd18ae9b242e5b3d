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
  for (const int side : {0, 1}) lines_[side].resize(dofs[side].size());
}

template <class T>
auto EntryCache<T>::borrow_places() const -> Places {
  const std::scoped_lock lock(spare_mutex_);
  if (spare_places_.empty()) {
    return {std::vector<std::int32_t>(lines_[0].size(), -1),
            std::vector<std::int32_t>(lines_[1].size(), -1)};
  }
  Places places = std::move(spare_places_.back());
  spare_places_.pop_back();
  return places;
}

template <class T>
std::vector<Rectangle> EntryCache<T>::look_up(const Rectangle& ids, const Places& places,
                                              MatrixRef<T> values) const {
  const std::shared_lock lock(answers_mutex_);
  Both<std::size_t> counts{};
  for (const int side : {0, 1}) {
    for (const Index id : ids[side]) counts[side] += lines_[side][id].size();
  }
  const int side = counts[0] <= counts[1] ? 0 : 1;
  std::vector<std::pair<Line, Index>> met;  // With their places in the request.
  met.reserve(counts[side]);
  for (Index k = 0; k < size_of(ids[side]); ++k) {
    for (const Line line : lines_[side][ids[side][k]]) met.emplace_back(line, k);
  }
  std::stable_sort(met.begin(), met.end(),
                   [](const auto& a, const auto& b) { return a.first.answer < b.first.answer; });

  std::optional<KnownMask> mask;
  Rectangle from;
  Rectangle to;
  for (auto line = met.begin(); line != met.end();) {
    const std::int32_t number = line->first.answer;
    const Answer& answer = answers_[number];
    for (const int s : {0, 1}) {
      from[s].clear();
      to[s].clear();
    }
    for (; line != met.end() && line->first.answer == number; ++line) {
      from[side].push_back(line->first.place);
      to[side].push_back(line->second);
    }
    const std::vector<Index>& across = answer.ids[1 - side];
    for (Index k = 0; k < size_of(across); ++k) {
      if (places[1 - side][across[k]] < 0) continue;
      from[1 - side].push_back(k);
      to[1 - side].push_back(places[1 - side][across[k]]);
    }
    if (to[1 - side].empty()) continue;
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
  const std::unique_lock lock(answers_mutex_);
  for (const int side : {0, 1}) {
    std::int32_t place = 0;
    for (const Index id : answer.ids[side])
      lines_[side][id].push_back({static_cast<std::int32_t>(answers_.size()), place++});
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
  Places places = borrow_places();
  Rectangle ids;     // Each once, and with its siblings.
  Rectangle wanted;  // The places among those of the ones that were asked for.
  for (const int side : {0, 1}) {
    const QuadraturePoints& given = sides[side];
    std::vector<std::int32_t>& place = places[side];
    ids[side].reserve(given.points.size);
    wanted[side].reserve(given.points.size);
    for (Index k = 0; k < given.points.size; ++k) {
      siblings_[side].for_each(given.ids[k], [&](Index id) {
        if (place[id] >= 0) return;
        place[id] = static_cast<std::int32_t>(ids[side].size());
        ids[side].push_back(id);
      });
      wanted[side].push_back(place[given.ids[k]]);
    }
  }
  // Most requests have no repeats and no siblings, and are answered in place.
  const bool in_place = !transpose && wanted == whole(size_of(ids[0]), size_of(ids[1]));
  Matrix<T> room = in_place ? Matrix<T>() : Matrix<T>(size_of(ids[0]), size_of(ids[1]));
  const MatrixRef<T> values = in_place ? out : MatrixRef<T>(room);
  const std::vector<Rectangle> missing = look_up(ids, places, values);
  for (const int side : {0, 1}) {
    for (const Index id : ids[side]) places[side][id] = -1;
  }
  {
    const std::scoped_lock lock(spare_mutex_);
    spare_places_.push_back(std::move(places));
  }
  if (!keeps && in_place && missing.size() == 1 && missing[0] == wanted) return pass_on();
  for (const Rectangle& part : missing) {
    Answer answer = ask({take(ids[0], part[0]), take(ids[1], part[1])});
    copy_entries<T>(answer.values, whole(answer.values.rows, answer.values.cols), values.view(),
                    part);
    if (keeps) keep(std::move(answer));
  }
  if (!in_place) {
    copy_entries<T>(values, wanted, transpose ? out.view().transposed() : out.view(),
                    whole(size_of(wanted[0]), size_of(wanted[1])));
  }
  return std::isfinite(largest(out));
}

template class EntryCache<double>;
template class EntryCache<Complex>;

}  // namespace sixlr::detail
