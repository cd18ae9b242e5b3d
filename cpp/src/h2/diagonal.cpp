#include "h2/diagonal.hpp"

#include <map>

#include "dense/algebra.hpp"

namespace sixlr::detail {
namespace {

/// An entry by its number on the diagonal, and its positions in a block row's two trees.
struct DiagonalEntry {
  Index number;
  Both<Index> positions;
};

/// By block row and by the place among its sources.
using EntriesByBlock = std::map<Both<Index>, std::vector<DiagonalEntry>>;

/// `others` gets the entries that lie in no block row.
template <class T>
EntriesByBlock blocks_on_diagonal(const H2Blocks<T>& blocks, Index count,
                                  std::vector<DiagonalEntry>& others) {
  const Both<const Tree*> trees{&blocks.bases()[0]->tree(), &blocks.bases()[1]->tree()};
  std::vector<std::vector<Index>> rows_of(trees[0]->size());
  for (Index s = 0; s < size_of(blocks.block_rows()); ++s)
    rows_of[blocks.block_rows()[s].target.cluster()].push_back(s);
  std::vector<Both<Index>> positions(count);
  for (const int side : {0, 1}) {
    const std::vector<Index>& order = trees[side]->order();
    for (Index p = 0; p < size_of(order); ++p) {
      if (order[p] < count) positions[order[p]][side] = p;
    }
  }
  EntriesByBlock found;
  // Both sides of a mirrored block share their tree, so it is never on the diagonal.
  auto place = [&](Index i) {
    for (Index c = trees[0]->leaf_at(positions[i][0]); c >= 0; c = trees[0]->parent(c)) {
      for (const Index s : rows_of[c]) {
        const std::vector<Node>& sources = blocks.block_rows()[s].sources;
        for (Index k = 0; k < size_of(sources); ++k) {
          const Tree::Cluster& other = (*trees[1])[sources[k].cluster()];
          if (positions[i][1] < other.first || positions[i][1] >= other.first + other.size)
            continue;
          return found[{s, k}].push_back({i, positions[i]});
        }
      }
    }
    others.push_back({i, positions[i]});
  };
  for (Index i = 0; i < count; ++i) place(i);
  return found;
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
std::vector<T> diagonal_of(const H2Matrix<T>& compressed, Run& run) {
  const ClusterBases<T>& bases = compressed.blocks.bases();
  const Assembler<T> kernel(*compressed.kernel);
  std::vector<T> result(std::min(compressed.side(0).dofs->size(), compressed.side(1).dofs->size()));
  std::vector<DiagonalEntry> others;
  const EntriesByBlock found = blocks_on_diagonal(compressed.blocks, size_of(result), others);
  if (const auto& shared = compressed.blocks.shared()) {
    auto read = [&](Index k) {
      result[others[k].number] = shared->entry(others[k].positions, kernel);
    };
    run.for_each(size_of(others), read, kernel.traits().concurrent);
  }
  const std::vector<typename EntriesByBlock::value_type> crossed(found.begin(), found.end());
  auto read_block = [&](Index b) {
    const BlockRow<T>& block_row = compressed.blocks.block_rows()[crossed[b].first[0]];
    const Pair pair{block_row.target, block_row.sources[crossed[b].first[1]]};
    Matrix<T> values;
    block_row.for_each_source(*bases[1], [&](Node source, Index first, Index width) {
      if (source.code != pair[1].code) return;
      values = block_row.is_held()
                   ? block_row.values.columns(first, width)
                   : evaluate_block_row({pair[0], {source}, false, {}}, bases, kernel);
    });
    for (const auto& [number, positions] : crossed[b].second) {
      if (is_near(pair)) {
        result[number] = values(positions[0] - bases[0]->first_slot(pair[0]),
                                positions[1] - bases[1]->first_slot(pair[1]));
        continue;
      }
      const Matrix<T> row =
          multiply(Product::ab, unit_at(*bases[0], positions[0], pair[0]), values);
      result[number] =
          multiply(Product::a_bt, row, unit_at(*bases[1], positions[1], pair[1]))(0, 0);
    }
  };
  run.for_each(size_of(crossed), read_block, kernel.traits().concurrent);
  return result;
}

template std::vector<double> diagonal_of(const H2Matrix<double>&, Run&);
template std::vector<Complex> diagonal_of(const H2Matrix<Complex>&, Run&);

}  // namespace sixlr::detail
