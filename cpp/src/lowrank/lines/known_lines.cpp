#include "lowrank/lines/known_lines.hpp"

#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {

template <class T>
void KnownLines<T>::Side::restart(const Dofs& all, Index length) {
  given = &all;
  order.resize(all.size());
  std::iota(order.begin(), order.end(), 0);
  places = order;
  swaps.clear();
  sorted.assign(all, all.ids.empty() ? as_indices(order) : Indices());
  if (!all.ids.empty()) {  // Such a kernel needs no coordinates.
    sorted.points.resize(all.size(), 0);
    sorted.ids = all.ids;
  }
  values.restart(length);
}

template <class T>
void KnownLines<T>::Side::move_forward(Index dof) {
  const Index from = places[dof];
  const Index to = size_of(swaps);
  swaps.push_back(from);
  std::swap(places[dof], places[order[to]]);
  std::swap(order[from], order[to]);
  if (!sorted.swap(from, to)) sorted.assign(*given, as_indices(order));
}

template <class T>
void KnownLines<T>::restart(Both<const Dofs*> dofs, const Assembler<T>& kernel) {
  for (const int side : {0, 1}) sides_[side].restart(*dofs[side], dofs[1 - side]->size());
  kernel_ = &kernel;
  pending_ = nullptr;
}

template <class T>
void KnownLines<T>::evaluate(int side, Indices dofs, Run& run) {
  Side& own = sides_[side];
  const Side& other = sides_[1 - side];
  const DofRange fresh(own.sorted, count(side), dofs.size);
  for (Index k = 0; k < dofs.size; ++k) own.move_forward(dofs[k]);
  const MatrixRef<T> lines = own.values.append(dofs.size);

  const Index crossed = count(1 - side);
  const Index open = unknown(1 - side);
  auto fill = [&](Index first, Index length) {
    kernel_->fill({other.sorted, crossed + first, length}, fresh,
                  lines.row_range(crossed + first, length), side == 0);
  };
  const Index tasks = kernel_->traits().concurrent ? open / tuning::kLineTask : 1;
  if (tasks > 1) {
    auto fill_part = [&](Index task) {
      fill(task * open / tasks, (task + 1) * open / tasks - task * open / tasks);
    };
    run.for_each(tasks, std::ref(fill_part));
  } else {
    fill(0, open);
  }
  // The entries are in the other side's order. Undoing its swaps takes O(crossed).
  const ConstMatrixRef<T> crossing = other.values.all();
  for (Index k = 0; k < dofs.size; ++k) {
    T* line = lines.column(k);
    for (Index c = crossed - 1; c >= 0; --c) {
      line[c] = line[other.swaps[c]];
      line[other.swaps[c]] = crossing(dofs[k], c);
    }
  }
}

template <class T>
void KnownLines<T>::evaluate(Spots<T>& spots) {
  for (const int side : {0, 1})
    sides_[side].spots.assign(*sides_[side].given, as_indices(spots.dofs[side]));
  spots.values.resize(size_of(spots.dofs[0]), size_of(spots.dofs[1]));
  kernel_->fill(sides_[0].spots, sides_[1].spots, spots.values);
  pending_ = &spots;
}

template <class T>
void KnownLines<T>::complete() {
  const Spots<T>& spots = *pending_;
  const std::vector<Index>& rows = spots.dofs[0];
  const std::vector<Index>& seen = spots.dofs[1];
  rest_.dofs[0] = rows;
  rest_.dofs[1].clear();
  std::copy_if(order(1).begin() + count(1), order(1).end(), std::back_inserter(rest_.dofs[1]),
               [&](Index dof) { return std::count(seen.begin(), seen.end(), dof) == 0; });
  evaluate(rest_);
  pending_ = nullptr;
  for (const Index row : rows) sides_[0].move_forward(row);
  const MatrixRef<T> lines = sides_[0].values.append(size_of(rows));
  for (const Spots<T>* some : {&spots, &std::as_const(rest_)}) {
    for_each_entry(some->values.rows, some->values.cols,
                   [&](Index i, Index j) { lines(some->dofs[1][j], i) = some->values(i, j); });
  }
  for_each_entry(size_of(rows), count(1),
                 [&](Index i, Index k) { lines(order(1)[k], i) = values(1)(rows[i], k); });
}

template <class T>
void KnownLines<T>::write_all(MatrixView<T> out, const Assembler<T>& kernel, Run& run) {
  kernel_ = &kernel;
  if (pending_ != nullptr) complete();
  const Both<Indices> open{unknown_dofs(0), unknown_dofs(1)};
  Matrix<T>& room = rest_.values;
  room.resize(open[0].size, std::min(open[1].size, ceil_div(kernel.batch(), open[0].size + 1)));
  for (Index first = 0; first < open[1].size; first += room.cols) {
    const MatrixRef<T> some = room.col_range(0, std::min(room.cols, open[1].size - first));
    kernel.fill({sides_[0].sorted, count(0), some.rows},
                {sides_[1].sorted, count(1) + first, some.cols}, some.view(), run);
    for_each_entry(some.rows, some.cols,
                   [&](Index i, Index j) { out(open[0][i], open[1][first + j]) = some(i, j); });
  }
  for (const int side : {0, 1}) {
    const MatrixView<T> lines = side == 0 ? out.transposed() : out;
    const ConstMatrixRef<T> known = values(side);
    for_each_entry(known.rows, known.cols,
                   [&](Index i, Index k) { lines(i, order(side)[k]) = known(i, k); });
  }
}

template class KnownLines<double>;
template class KnownLines<Complex>;

}  // namespace sixlr::detail
