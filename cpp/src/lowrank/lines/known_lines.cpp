#include "lowrank/lines/known_lines.hpp"

#include "dense/algebra.hpp"
#include "lowrank/tuning.hpp"

namespace sixlr::detail {

template <class T>
KnownLines<T>::Side::Side(const Dofs& all, Index length)
    : given(&all),
      sorted(all.clone()),
      order(sequence(all.size())),
      places(order),
      values(length, std::min(all.size(), tuning::kPanel)) {
  swaps.reserve(tuning::kPanel);
}

template <class T>
void KnownLines<T>::Side::move_forward(Index dof) {
  const Index from = places[dof];
  const Index to = size_of(swaps);
  swaps.push_back(from);
  std::swap(places[dof], places[order[to]]);
  std::swap(order[from], order[to]);
  if (!sorted.swap(from, to)) sorted = given->select(order);
}

template <class T>
KnownLines<T>::KnownLines(Both<const Dofs*> dofs, const Assembler<T>& kernel, Run& run)
    : sides_{Side(*dofs[0], dofs[1]->size()), Side(*dofs[1], dofs[0]->size())},
      kernel_(kernel),
      run_(run) {}

template <class T>
ConstMatrixRef<T> KnownLines<T>::evaluate(int side, Indices dofs) {
  Side& own = sides_[side];
  const Side& other = sides_[1 - side];
  const DofRange fresh(own.sorted, count(side), dofs.size);
  for (Index k = 0; k < dofs.size; ++k) own.move_forward(dofs[k]);
  const MatrixRef<T> lines = own.values.append(dofs.size);

  const Index crossed = count(1 - side);
  const Index open = unknown(1 - side);
  auto fill = [&](Index first, Index length) {
    kernel_.fill({other.sorted, crossed + first, length}, fresh,
                 lines.row_range(crossed + first, length), side == 0);
  };
  const Index tasks = kernel_.traits().concurrent ? open / tuning::kLineTask : 1;
  if (tasks > 1) {
    run_.for_each(tasks, [&](Index task) {
      fill(task * open / tasks, (task + 1) * open / tasks - task * open / tasks);
    });
  } else {
    fill(0, open);
  }
  // The entries are in the other side's order. Undoing its swaps takes O(crossed).
  const ConstMatrixRef<T> crossing = other.values.all();
  for (Index k = 0; k < dofs.size; ++k) {
    T* line = lines.column(k);
    for (Index c = crossed - 1; c >= 0; --c) {
      line[c] = crossing(dofs[k], c);
      std::swap(line[c], line[other.swaps[c]]);
    }
  }
  return lines;
}

template <class T>
Spots<T> KnownLines<T>::spots(Both<std::vector<Index>> dofs) const {
  Matrix<T> values(size_of(dofs[0]), size_of(dofs[1]));
  kernel_.fill(sides_[0].given->select(dofs[0]), sides_[1].given->select(dofs[1]), values);
  return {std::move(dofs), std::move(values)};
}

template <class T>
ConstMatrixRef<T> KnownLines<T>::complete(const Spots<T>& spots) {
  const std::vector<Index>& rows = spots.dofs[0];
  const std::vector<Index>& seen = spots.dofs[1];
  std::vector<Index> others = unknown_dofs(1);
  auto is_seen = [&](Index dof) { return std::count(seen.begin(), seen.end(), dof) > 0; };
  others.erase(std::remove_if(others.begin(), others.end(), is_seen), others.end());
  const Spots<T> rest = this->spots({rows, std::move(others)});
  for (const Index row : rows) sides_[0].move_forward(row);
  const MatrixRef<T> lines = sides_[0].values.append(size_of(rows));
  put_rows(transposed(spots.values), seen, lines);
  put_rows(transposed(rest.values), rest.dofs[1], lines);
  put_rows(transposed(take_rows(values(1), rows)), known_dofs(1), lines);
  return lines;
}

template class KnownLines<double>;
template class KnownLines<Complex>;

}  // namespace sixlr::detail
