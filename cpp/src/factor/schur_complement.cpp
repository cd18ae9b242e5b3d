#include "factor/schur_complement.hpp"

namespace sixlr::detail {

template <class T>
SchurComplement<T>::SchurComplement(const System<T>& system, const Scales& scales, bool links_all,
                                    bool may_round, const Assembler<T>& kernel, Run& run)
    : system_(system),
      scales_(scales),
      tree_(system.tree()),
      kernel_(kernel),
      run_(run),
      may_round_(may_round),
      on_cut_(tree_.size()),
      active_(tree_.size()),
      selected_(tree_.size()),
      is_compressed_(tree_.size()),
      blocks_(tree_.size(), system.is_symmetric),
      members_(tree_.size()) {
  for (int side = 0; side < (is_symmetric() ? 1 : 2); ++side) {
    const Dofs& plain = *system.sides[side].dofs;
    const bool are_ones = std::count(scales[side].begin(), scales[side].end(), 1) == plain.size();
    dofs_[side] = are_ones ? plain.clone() : plain.times(scales[side]);
  }
  for (Index c = 0; c < tree_.size(); ++c) on_cut_[c] = tree_[c].is_leaf();
  run.for_each(tree_.size(), [&](Index c) {
    if (tree_[c].is_leaf()) set_active(c, ActiveDofs::of_leaf(tree_[c]));
  });
  load_near_blocks(links_all || system.near_is_hosts);
  if (system.correction != nullptr) add_correction();
}

template <class T>
void SchurComplement<T>::set_active(Index cluster, ActiveDofs active) {
  active_[cluster] = std::move(active);
  selected_[cluster] = std::make_unique<Both<Dofs>>();
  for (int side = 0; side < (is_symmetric() ? 1 : 2); ++side)
    (*selected_[cluster])[side] = dofs_[side].select(active_[cluster].positions);
}

template <class T>
void SchurComplement<T>::store(const std::vector<Both<Index>>& pairs) {
  std::vector<Both<Index>> held;
  double entries = 0;
  for (const auto& [a, b] : pairs) {
    for (const Both<Index> pair : {Both<Index>{a, b}, Both<Index>{b, a}}) {
      if (blocks_.holds(pair[0], pair[1])) held.push_back(pair);
    }
    entries += static_cast<double>(active_[a].size() * active_[b].size());
  }
  std::sort(held.begin(), held.end());
  held.erase(std::unique(held.begin(), held.end()), held.end());
  require_memory(3 * sizeof(T) * entries, "the factorization's next step", "; raise tol");
  auto store_one = [&](Index k) { static_cast<void>(block(held[k][0], held[k][1])); };
  run_.for_each(size_of(held), store_one, kernel_.traits().concurrent);
}

template <class T>
void SchurComplement<T>::load_near_blocks(bool links_all) {
  if (system_.near_is_hosts)
    require_memory(static_cast<double>(system_.matrix->bytes()), "the factorization");
  auto put = [&](Index row, Index col, Matrix<T> values) {
    if (!blocks_.holds(row, col)) return;
    scale(values, 1, &scales_[0][tree_[row].first], &scales_[1][tree_[col].first]);
    blocks_.block(row, col) = std::move(values);
  };
  std::vector<Both<Index>> fresh;
  for (const NearBlock<T>& near : system_.near_blocks()) {
    if (!links_all && !near.is_rough) continue;
    const auto [a, b] = near.leaves;
    if (blocks_.link(a, b)) fresh.push_back({a, b});
    if (near.values == nullptr) continue;
    Matrix<T> values = system_.values_of(near);
    if (near.mirrored) put(b, a, transposed(values));
    put(a, b, std::move(values));
    if (a == b) add_diagonal(a, block(a, a));
  }
  store(fresh);
}

template <class T>
void SchurComplement<T>::add_correction() {
  const Sparse<T> entries = system_.added_entries(/*with_diagonal=*/false);
  std::vector<Index> leaves(system_.size());
  for (Index i = 0; i < size_of(leaves); ++i) leaves[i] = tree_.leaf_at(i);
  std::vector<Both<Index>> fresh;
  entries.for_each([&](Index i, Index j, T /*value*/) {
    if (blocks_.link(leaves[i], leaves[j])) fresh.push_back({leaves[i], leaves[j]});
  });
  store(fresh);
  entries.for_each([&](Index i, Index j, T value) {
    const Index a = leaves[i];
    const Index b = leaves[j];
    if (blocks_.holds(a, b))
      block(a, b)(i - tree_[a].first, j - tree_[b].first) += value * scales_[0][i] * scales_[1][j];
  });
}

template <class T>
T SchurComplement<T>::scaled_diagonal(Index position) const {
  return system_.diagonal_at(position) * scales_[0][position] * scales_[1][position];
}

template <class T>
void SchurComplement<T>::add_diagonal(Index cluster, MatrixRef<T> out) const {
  for (Index i = 0; i < out.rows; ++i) out(i, i) += scaled_diagonal(active_[cluster].positions[i]);
}

template <class T>
MatrixRef<T> SchurComplement<T>::block(Index a, Index b) {
  StoredMatrix<T>& values = blocks_.block(a, b);
  if (!values.has_values()) {
    Matrix<T> entries(active_[a].size(), active_[b].size());
    read(a, b, false, entries);
    values = std::move(entries);
  }
  return values.writable_doubles();
}

// Blocks that pass the cache are a volume's. They make its peak, and their products are long enough
// to hide the conversions.
template <class T>
bool SchurComplement<T>::is_narrowed(Index rows, Index cols) const {
  return may_round_ && rows * cols >= tuning::kCacheEntries;
}

template <class T>
void SchurComplement<T>::update(Index a, Index b, const std::function<void(MatrixRef<T>)>& change) {
  if (!is_narrowed(active_[a].size(), active_[b].size())) return change(block(a, b));
  const Scratch<T> wide = take_scratch<T>();
  wide->resize(active_[a].size(), active_[b].size());
  read(a, b, false, *wide);
  change(*wide);
  if (!blocks_.block(a, b).assign_narrow(*wide)) blocks_.block(a, b) = clone(*wide);
}

template <class T>
void SchurComplement<T>::read(Index a, Index b, bool transpose, MatrixRef<T> out) const {
  if (blocks_.read(a, b, transpose, out)) return;
  const bool flips = transpose && !is_symmetric();
  kernel_.fill((*selected_[a])[flips ? 1 : 0], (*selected_[b])[flips || is_symmetric() ? 0 : 1],
               out, flips);
  if (a == b) add_diagonal(a, out);
}

template <class T>
void SchurComplement<T>::append_columns(Index cluster, const std::vector<Index>& others,
                                        bool transpose, Matrix<T>& room,
                                        std::vector<WeightedColumns<T>>& columns) const {
  auto stored = [&](Index other) {
    const StoredMatrix<T>* values =
        !transpose && blocks_.holds(cluster, other) ? blocks_.find(cluster, other) : nullptr;
    return values != nullptr && !values->in_float32() ? values : nullptr;
  };
  const Index height = active_[cluster].size();
  Index first = 0;
  for (const Index other : others) first += stored(other) == nullptr ? active_[other].size() : 0;
  room.resize(whole_lines<T>(height), first);
  for (const Index other : others) {
    const ActiveDofs& dofs = active_[other];
    if (const StoredMatrix<T>* values = stored(other)) {
      columns.push_back({values->doubles(), dofs.weights});
      continue;
    }
    const MatrixRef<T> part = room.part(0, first -= dofs.size(), height, dofs.size());
    read(cluster, other, transpose, part);
    columns.push_back({part, dofs.weights});
  }
}

template <class T>
EliminationPlan::Cut SchurComplement<T>::cut() const {
  EliminationPlan::Cut cut;
  list_members(0, cut.clusters);
  for (const Index cluster : cut.clusters) {
    cut.sizes.push_back(active_[cluster].size());
    blocks_.append_links(cluster, cut.links);
  }
  cut.links.shrink_to_fit();
  return cut;
}

template <class T>
typename SchurComplement<T>::Rest SchurComplement<T>::rest() const {
  Rest rest{{}, {0}, {}, {}};
  list_members(0, rest.clusters);
  for (const Index cluster : rest.clusters) {
    extend(rest.positions, active_[cluster].positions);
    rest.offsets.push_back(size_of(rest.positions));
  }
  rest.dofs = dofs(0).select(rest.positions);
  return rest;
}

template <class T>
void SchurComplement<T>::read(const Rest& rest, Index top, Index left, MatrixRef<T> out) const {
  const std::vector<Index>& offsets = rest.offsets;
  auto member_at = [&](Index place) {
    return std::upper_bound(offsets.begin(), offsets.end(), place) - offsets.begin() - 1;
  };
  for (Index i = top, height = 0; i < top + out.rows; i += height) {
    const Index row = member_at(i);
    const Index a = rest.clusters[row];
    height = std::min(offsets[row + 1], top + out.rows) - i;
    for (Index j = left, width = 0; j < left + out.cols; j += width) {
      Index col = member_at(j);
      const Index b = rest.clusters[col];
      const StoredMatrix<T>* stored = blocks_.find(a, b);
      // Blocks of plain entries are evaluated together.
      while (stored == nullptr && offsets[col + 1] < left + out.cols &&
             blocks_.find(a, rest.clusters[col + 1]) == nullptr)
        ++col;
      width = std::min(offsets[col + 1], left + out.cols) - j;
      const MatrixRef<T> part = out.part(i - top, j - left, height, width);
      if (stored == nullptr) {
        kernel_.fill({rest.dofs, i, height}, {rest.dofs, j, width}, part);
        for (Index k = std::max(i, j); k < std::min(i + height, j + width); ++k)
          part(k - i, k - j) += scaled_diagonal(rest.positions[k]);
      } else if (blocks_.holds(a, b)) {
        stored->read(i - offsets[row], j - offsets[col], part);
      } else {
        read_transposed(*stored, i - offsets[row], j - offsets[col], part);
      }
    }
  }
}

template <class T>
void SchurComplement<T>::keep_skeleton(Index cluster, const InterpolativeDecomposition<T>& basis) {
  const std::vector<Index> kept = basis.skeleton(sequence(basis.size()));
  is_compressed_[cluster] = 1;
  auto shrink = [&](Index a, Index b) {
    StoredMatrix<T>& values = blocks_.block(a, b);
    if (!values.has_values()) return;
    const bool narrows = is_narrowed(a == cluster ? basis.rank() : values.rows(),
                                     b == cluster ? basis.rank() : values.cols());
    std::optional<Arena::Use> use;
    if (is_compressed_[a] != 0 && is_compressed_[b] != 0 && !narrows) use.emplace(arena_);
    if (a == b || values.in_float32()) {
      values = values.take(a == cluster ? kept : sequence(values.rows()),
                           b == cluster ? kept : sequence(values.cols()));
    } else {
      values =
          a == cluster ? take_rows(values.doubles(), kept) : take_columns(values.doubles(), kept);
    }
    if (narrows) values.narrow();
  };
  for (const Index other : blocks_.links(cluster)) {
    shrink(cluster, other);
    if (other != cluster) shrink(other, cluster);
  }
  set_active(cluster, active_[cluster].skeleton(basis));
}

template <class T>
void SchurComplement<T>::list_members(Index cluster, std::vector<Index>& members) const {
  if (on_cut_[cluster]) {
    members.push_back(cluster);
    return;
  }
  for (const Index child : {tree_[cluster].child, tree_[cluster].child + 1})
    list_members(child, members);
}

// Each old block goes into one new block, so it can be let go at once.
template <class T>
void SchurComplement<T>::assemble(Index a, Index b) {
  if (!blocks_.are_linked(a, b) || !std::exchange(blocks_.is_pending(a, b), false)) return;
  auto members_of = [&](const Index& c) {
    return members_[c].empty() ? Indices{&c, 1} : as_indices(members_[c]);
  };
  const Both<Indices> members{members_of(a), members_of(b)};
  Matrix<T> values(active_[a].size(), active_[b].size());
  for (Index i = 0, top = 0; i < members[0].size; top += active_[members[0][i++]].size()) {
    for (Index j = 0, left = 0; j < members[1].size; left += active_[members[1][j++]].size()) {
      const auto [row, col] = Both<Index>{members[0][i], members[1][j]};
      read(row, col, false, values.part(top, left, active_[row].size(), active_[col].size()));
    }
  }
  for_each_entry(members[0].size, members[1].size, [&](Index i, Index j) {
    const auto [row, col] = Both<Index>{members[0][i], members[1][j]};
    if (blocks_.find(row, col) != nullptr)
      (blocks_.holds(row, col) ? blocks_.block(row, col) : blocks_.block(col, row)) = {};
  });
  blocks_.block(a, b) = std::move(values);
}

template <class T>
void SchurComplement<T>::assemble_around(const std::vector<Index>& group) {
  for (const Index other : blocks_.links(group[0])) {
    assemble(group[0], other);
    assemble(other, group[0]);
  }
  for (const Index a : group) {
    for (const Index b : group) assemble(a, b);
  }
}

template <class T>
void SchurComplement<T>::assemble_all() {
  std::vector<Both<Index>> pairs;
  for (const Index a : parents_) {
    for (const Index b : blocks_.links(a)) {
      if (blocks_.is_pending(a, b)) pairs.push_back({a, b});
      if (members_[b].empty() && blocks_.is_pending(b, a)) pairs.push_back({b, a});
    }
  }
  run_.for_each(
      size_of(pairs), [&](Index k) { assemble(pairs[k][0], pairs[k][1]); },
      kernel_.traits().concurrent);
  std::vector<Index> merged;
  for (const Index parent : std::exchange(parents_, {}))
    extend(merged, std::exchange(members_[parent], {}));
  blocks_.unlink_all(merged);
  for (const Index member : merged) {
    active_[member] = {};
    selected_[member].reset();
  }
}

template <class T>
std::vector<Index> SchurComplement<T>::merge(const std::vector<Index>& parents) {
  assemble_all();
  parents_ = parents;
  std::vector<Index> owners = sequence(tree_.size());
  for (const Index parent : parents) {
    list_members(parent, members_[parent]);
    for (const Index member : members_[parent]) {
      owners[member] = parent;
      on_cut_[member] = false;
    }
    on_cut_[parent] = true;
  }
  run_.for_each(size_of(parents), [&](Index k) {
    ActiveDofs all;
    for (const Index member : members_[parents[k]]) all.append(active_[member]);
    set_active(parents[k], std::move(all));
  });
  double entries = 0;
  for (const Index a : parents) {
    for (const Index member : members_[a]) {
      for (const Index other : blocks_.links(member)) {
        const Index b = owners[other];
        blocks_.link(a, b);
        if (!blocks_.has_values(member, other)) continue;
        for (const Both<Index> pair : {Both<Index>{a, b}, Both<Index>{b, a}}) {
          if (blocks_.holds(pair[0], pair[1]) &&
              !std::exchange(blocks_.is_pending(pair[0], pair[1]), true))
            entries += static_cast<double>(active_[a].size() * active_[b].size());
        }
      }
    }
  }
  require_memory(2 * sizeof(T) * entries, "the factorization's next step", "; raise tol");
  return owners;
}

template class SchurComplement<double>;
template class SchurComplement<Complex>;

}  // namespace sixlr::detail
