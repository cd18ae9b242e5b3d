#include "krylov/near_field.hpp"

#include "dense/algebra.hpp"

namespace sixlr::detail {

template <class T>
NearField<T>::NearField(const System<T>& system)
    : system_(system),
      tree_(system.tree()),
      kernel_(*system.kernel),
      added_(system.added_entries(/*with_diagonal=*/true)),
      blocks_(tree_.size()) {
  for (const NearBlock<T>& block : system.near_blocks()) {
    blocks_[block.leaves[0]].emplace(block.leaves[1], block);
    if (block.mirrored) blocks_[block.leaves[1]].emplace(block.leaves[0], block);
  }
}

template <class T>
std::vector<Index> NearField<T>::around(Index leaf, Index overlap) const {
  const Tree::Cluster& own = tree_[leaf];
  const PointSet inner = system_.sides[0].places(own.first, own.size);
  std::vector<std::pair<double, Index>> others;
  for (const auto& entry : blocks_[leaf]) {
    if (entry.first == leaf) continue;
    const Tree::Cluster& other = tree_[entry.first];
    const PointSet outer = system_.sides[0].places(other.first, other.size);
    for (Index j = 0; j < other.size; ++j) {
      double least2 = kInfinity;
      for (Index i = 0; i < own.size; ++i) {
        double distance2 = 0;
        for (int k = 0; k < inner.dim(); ++k) distance2 += abs2(inner(i, k) - outer(j, k));
        least2 = std::min(least2, distance2);
      }
      others.emplace_back(least2, other.first + j);
    }
  }
  overlap = std::min(overlap, size_of(others));
  std::nth_element(others.begin(), others.begin() + overlap, others.end());
  std::vector<Index> positions = sequence(own.size, own.first);
  for (Index k = 0; k < overlap; ++k) positions.push_back(others[k].second);
  std::sort(positions.begin(), positions.end());
  return positions;
}

template <class T>
Matrix<T> NearField<T>::block_on(const std::vector<Index>& positions) const {
  std::vector<Share> shares;
  for (Index i = 0; i < size_of(positions); ++i) {
    if (shares.empty() || positions[i] >= shares.back().end(tree_))
      shares.push_back({tree_.leaf_at(positions[i]), i, {}});
    shares.back().members.push_back(positions[i] - tree_[shares.back().leaf].first);
  }
  Matrix<T> values(size_of(positions), size_of(positions));
  for (const Share& rows : shares)
    write_rows(rows, shares, positions, values.row_range(rows.first, size_of(rows.members)));
  for (Index i = 0; i < values.rows; ++i) {
    for (Index k = added_.offsets()[positions[i]]; k < added_.offsets()[positions[i] + 1]; ++k) {
      const auto place = std::lower_bound(positions.begin(), positions.end(), added_.columns()[k]);
      if (place != positions.end() && *place == added_.columns()[k])
        values(i, place - positions.begin()) += added_.values()[k];
    }
  }
  return values;
}

template <class T>
void NearField<T>::write_rows(const Share& rows, const std::vector<Share>& shares,
                              const std::vector<Index>& positions, MatrixRef<T> out) const {
  std::vector<Index> missing;
  for (const Share& cols : shares) {
    const auto found = blocks_[rows.leaf].find(cols.leaf);
    if (found == blocks_[rows.leaf].end() || found->second.values == nullptr) {
      extend(missing, sequence(size_of(cols.members), cols.first));
      continue;
    }
    Matrix<T> whole = system_.values_of(found->second);
    if (found->second.leaves[0] != rows.leaf) whole = transposed(whole);
    copy(take(whole, rows.members, cols.members), out.col_range(cols.first, size_of(cols.members)));
  }
  if (missing.empty()) return;
  Matrix<T> values(out.rows, size_of(missing));
  kernel_.fill(system_.sides[0].dofs->select(take(positions, sequence(out.rows, rows.first))),
               system_.sides[1].dofs->select(take(positions, missing)), values);
  for (Index j = 0; j < values.cols; ++j)
    copy(values.col_range(j, 1), out.col_range(missing[j], 1));
}

template class NearField<double>;
template class NearField<Complex>;

}  // namespace sixlr::detail
