#include "factor/schur_complement.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
SchurComplement<T>::SchurComplement(const System<T>& system, const Scales& scales, bool links_all,
                                    const Assembler<T>& kernel, Run& run)
    : system_(system),
      scales_(scales),
      tree_(system.tree()),
      kernel_(kernel),
      run_(run),
      symmetric_(system.is_symmetric),
      on_cut_(tree_.size()),
      active_(tree_.size()),
      links_(tree_.size()),
      blocks_(tree_.size()) {
  for (Index c = 0; c < tree_.size(); ++c) {
    on_cut_[c] = tree_[c].is_leaf();
    if (on_cut_[c]) active_[c] = ActiveDofs::of_leaf(tree_[c]);
  }
  for (int side = 0; side < (symmetric_ ? 1 : 2); ++side)
    dofs_[side] = system.sides[side].dofs->times(scales[side]);
  load_near_blocks(links_all || system.near_is_hosts);
  if (system.correction != nullptr) add_correction();
}

template <class T>
void SchurComplement<T>::load_near_blocks(bool links_all) {
  if (system_.near_is_hosts)
    require_memory(static_cast<double>(system_.matrix->bytes()), "the factorization");
  auto put = [&](Index row, Index col, Matrix<T> values) {
    if (!holds(row, col)) return;
    scale(values, 1, &scales_[0][tree_[row].first], &scales_[1][tree_[col].first]);
    blocks_[row][col] = std::move(values);
  };
  std::vector<Link> fresh;
  for (const NearBlock<T>& near : system_.near_blocks()) {
    if (!links_all && !near.is_rough) continue;
    const auto [a, b] = near.leaves;
    link(a, b, fresh);
    if (near.values == nullptr) continue;
    Matrix<T> values = system_.values_of(near);
    if (near.mirrored) put(b, a, transposed(values));
    put(a, b, std::move(values));
    if (a == b) add_diagonal(a, block(a, a));
  }
  evaluate_missing(fresh);
}

template <class T>
void SchurComplement<T>::add_correction() {
  const Sparse<T> entries = system_.added_entries(/*with_diagonal=*/false);
  std::vector<Index> leaves(system_.size());
  for (Index i = 0; i < size_of(leaves); ++i) leaves[i] = tree_.leaf_at(i);
  std::vector<Link> fresh;
  entries.for_each([&](Index i, Index j, T /*value*/) { link(leaves[i], leaves[j], fresh); });
  evaluate_missing(fresh);
  entries.for_each([&](Index i, Index j, T value) {
    const Index a = leaves[i];
    const Index b = leaves[j];
    if (holds(a, b))
      block(a, b)(i - tree_[a].first, j - tree_[b].first) += value * scales_[0][i] * scales_[1][j];
  });
}

template <class T>
void SchurComplement<T>::link(Index a, Index b, std::vector<Link>& fresh) {
  if (!links_[a].insert(b).second) return;
  links_[b].insert(a);
  for (const Link& pair : {Link{a, b}, Link{b, a}}) {
    if (holds(pair[0], pair[1]) && blocks_[pair[0]].try_emplace(pair[1]).second)
      fresh.push_back(pair);
  }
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
void SchurComplement<T>::evaluate(Index a, Index b, MatrixRef<T> out) const {
  kernel_.fill(dofs(0).select(active_[a].positions), dofs(1).select(active_[b].positions), out);
  if (a == b) add_diagonal(a, out);
}

template <class T>
void SchurComplement<T>::evaluate_missing(const std::vector<Link>& links) {
  double entries = 0;
  for (const auto& [a, b] : links)
    entries += static_cast<double>(active_[a].size() * active_[b].size());
  require_memory(3 * sizeof(T) * entries, "the factorization's next step", "; raise tol");
  auto evaluate_link = [&](Index k) {
    const auto [a, b] = links[k];
    Matrix<T>& values = blocks_[a].at(b);
    if (values.data() != nullptr) return;
    values = Matrix<T>(active_[a].size(), active_[b].size());
    evaluate(a, b, values);
  };
  run_.for_each(size_of(links), evaluate_link, kernel_.traits().concurrent);
}

template <class T>
void SchurComplement<T>::link_all(const std::vector<std::vector<Index>>& groups) {
  std::vector<Link> fresh;
  for (const std::vector<Index>& group : groups) {
    for (std::size_t i = 0; i < group.size(); ++i) {
      for (std::size_t j = i; j < group.size(); ++j) link(group[i], group[j], fresh);
    }
  }
  evaluate_missing(fresh);
}

template <class T>
void SchurComplement<T>::read(Index a, Index b, bool transpose, MatrixRef<T> out) const {
  const bool flip = symmetric_ ? a > b : transpose;
  flip ? dense<T>().transpose(block(b, a), out) : copy(block(a, b), out);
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
      const bool is_stored = links_[a].count(b) > 0;
      // Blocks of plain entries are evaluated together.
      while (!is_stored && offsets[col + 1] < left + out.cols &&
             links_[a].count(rest.clusters[col + 1]) == 0)
        ++col;
      width = std::min(offsets[col + 1], left + out.cols) - j;
      const MatrixRef<T> part = out.part(i - top, j - left, height, width);
      if (!is_stored) {
        kernel_.fill({rest.dofs, i, height}, {rest.dofs, j, width}, part);
        for (Index k = std::max(i, j); k < std::min(i + height, j + width); ++k)
          part(k - i, k - j) += scaled_diagonal(rest.positions[k]);
      } else if (holds(a, b)) {
        copy(block(a, b).part(i - offsets[row], j - offsets[col], height, width), part);
      } else {
        dense<T>().transpose(block(b, a).part(j - offsets[col], i - offsets[row], width, height),
                             part);
      }
    }
  }
}

template <class T>
void SchurComplement<T>::keep_skeletons(
    const std::map<Index, const InterpolativeDecomposition<T>*>& bases) {
  std::set<Link> touched;
  for (const auto& entry : bases) {
    for (const Index other : links_[entry.first]) {
      for (const Link& pair : {Link{entry.first, other}, Link{other, entry.first}}) {
        if (holds(pair[0], pair[1])) touched.insert(pair);
      }
    }
  }
  const std::vector<Link> links(touched.begin(), touched.end());
  run_.for_each(size_of(links), [&](Index k) {
    Matrix<T>& values = blocks_[links[k][0]].at(links[k][1]);
    const auto [a, b] = links[k];
    auto left_in = [&](Index cluster) {
      const std::vector<Index> all = sequence(active_[cluster].size());
      return bases.count(cluster) > 0 ? bases.at(cluster)->skeleton(all) : all;
    };
    values = take(values, left_in(a), left_in(b));
  });
  for (const auto& [cluster, basis] : bases) active_[cluster] = active_[cluster].skeleton(*basis);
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

template <class T>
void SchurComplement<T>::merge(const std::vector<Index>& parents) {
  std::map<Index, Index> parent_of;
  for (const Index parent : parents) {
    std::vector<Index> members;
    list_members(parent, members);
    for (const Index member : members) {
      parent_of[member] = parent;
      active_[parent].append(active_[member]);
    }
  }
  std::vector<Link> fresh;
  for (const auto& [member, parent] : parent_of) {
    for (const Index other : std::set<Index>(links_[member])) {
      const auto parent_entry = parent_of.find(other);
      link(parent, parent_entry == parent_of.end() ? other : parent_entry->second, fresh);
    }
  }

  // Each old block goes into one new block, so it can be let go at once.
  auto assemble = [&](Index k) {
    const auto [a, b] = fresh[k];
    const MatrixRef<T> values = blocks_[a].at(b) = Matrix<T>(active_[a].size(), active_[b].size());
    Both<std::vector<Index>> members;
    list_members(a, members[0]);
    list_members(b, members[1]);
    Index top = 0;
    for (const Index row : members[0]) {
      Index left = 0;
      for (const Index col : members[1]) {
        const MatrixRef<T> part = values.part(top, left, active_[row].size(), active_[col].size());
        left += part.cols;
        if (links_[row].count(col) == 0) {
          evaluate(row, col, part);
          continue;
        }
        read(row, col, false, part);
        if (a != b) (holds(row, col) ? blocks_[row].at(col) : blocks_[col].at(row)) = Matrix<T>();
      }
      top += active_[row].size();
    }
  };
  run_.for_each(size_of(fresh), assemble, kernel_.traits().concurrent);

  for (const auto& [member, parent] : parent_of) {
    for (const Index other : std::exchange(links_[member], {})) {
      links_[other].erase(member);
      blocks_[other].erase(member);
    }
    blocks_[member].clear();
    active_[member] = {};
    on_cut_[member] = false;
    on_cut_[parent] = true;
  }
}

template class SchurComplement<double>;
template class SchurComplement<Complex>;

}  // namespace sixlr::detail
