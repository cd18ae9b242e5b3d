#include "h2/diagonal.hpp"

#include <map>

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// The block row that holds an entry, and the place among its sources. `rows_of` has each row
/// cluster's block rows.
template <class T>
std::optional<Both<Index>> block_of(Both<Index> positions,
                                    const std::vector<BlockRow<T>>& block_rows,
                                    const std::vector<std::vector<Index>>& rows_of,
                                    const ClusterBases<T>& bases) {
  const Tree& tree = bases[0]->tree();
  for (Index c = tree.leaf_at(positions[0]); c >= 0; c = tree.parent(c)) {
    for (const Index s : rows_of[c]) {
      for (Index k = 0; k < size_of(block_rows[s].sources); ++k) {
        const Tree::Cluster& other = bases[1]->tree()[block_rows[s].sources[k].cluster()];
        if (positions[1] >= other.first && positions[1] < other.first + other.size) return {{s, k}};
      }
    }
  }
  return std::nullopt;
}

/// What the upward pass makes of a unit vector at this node, as a row.
template <class T>
Matrix<T> unit_at(const ClusterBasis<T>& basis, Index position, Node node) {
  const Tree& tree = basis.tree();
  const Tree::Cluster& cluster = tree[node.cluster()];
  Matrix<T> inputs;
  if (cluster.is_leaf()) {
    inputs = Matrix<T>::zeros(1, cluster.size);
    inputs(0, position - cluster.first) = 1;
    if (!node.is_skeleton()) return inputs;
  }
  Matrix<T> own(1, basis.size(node));
  if (own.cols == 0) return own;
  if (!cluster.is_leaf()) {
    const int which = position >= tree[cluster.child + 1].first ? 1 : 0;
    const Matrix<T> child = unit_at(basis, position, basis.input(node, which));
    inputs = Matrix<T>::zeros(1, basis.transfer(node).size());
    copy(child, inputs.col_range(which * basis.size(basis.input(node, 0)), child.cols));
  }
  basis.transfer(node).compress(inputs, {0, inputs.cols}, own);
  return own;
}

}  // namespace

template <class T>
void read_diagonal(const std::vector<BlockRow<T>>& block_rows, const ClusterBases<T>& bases,
                   std::vector<WantedEntry<T>>& wanted, const Assembler<T>& kernel, Run& run) {
  std::vector<std::vector<Index>> rows_of(bases[0]->tree().size());
  for (Index s = 0; s < size_of(block_rows); ++s)
    rows_of[block_rows[s].target.cluster()].push_back(s);
  std::map<Both<Index>, std::vector<WantedEntry<T>>> found;
  for (const WantedEntry<T>& entry : std::exchange(wanted, {})) {
    const auto block = block_of(entry.positions, block_rows, rows_of, bases);
    (block ? found[*block] : wanted).push_back(entry);
  }
  const std::vector<typename decltype(found)::value_type> crossed(found.begin(), found.end());
  auto read_block = [&](Index b) {
    const BlockRow<T>& block_row = block_rows[crossed[b].first[0]];
    const Pair pair{block_row.target, block_row.sources[crossed[b].first[1]]};
    Matrix<T> values;
    block_row.for_each_source(*bases[1], [&](Node source, Index first, Index width) {
      if (source.code != pair[1].code) return;
      values = block_row.is_stored()
                   ? block_row.values.columns(first, width)
                   : evaluate_block_row({pair[0], {source}, false, {}}, bases, kernel);
    });
    for (const auto& [value, positions] : crossed[b].second) {
      if (is_near(pair)) {
        *value = values(positions[0] - bases[0]->first_slot(pair[0]),
                        positions[1] - bases[1]->first_slot(pair[1]));
        continue;
      }
      const Matrix<T> row =
          multiply(Product::ab, unit_at(*bases[0], positions[0], pair[0]), values);
      *value = multiply(Product::a_bt, row, unit_at(*bases[1], positions[1], pair[1]))(0, 0);
    }
  };
  run.for_each(size_of(crossed), read_block, kernel.traits().concurrent);
}

SIXLR_INSTANTIATE(read_diagonal);

}  // namespace sixlr::detail
