// Measures of a few rows' entries, cluster by cluster.
#pragma once

#include <map>

#include "dense/algebra.hpp"
#include "probe/rough_blocks.hpp"

namespace sixlr::detail {

/// The least and the greatest of a block's entries.
struct EntryRange {
  double bottom = kInfinity;
  double top = 0;
};

template <class T>
EntryRange entry_range(ConstMatrixRef<T> block) {
  EntryRange entries;
  for (Index j = 0; j < block.cols; ++j) {
    for (Index i = 0; i < block.rows; ++i) {
      entries.bottom = std::min(entries.bottom, magnitude(block(i, j)));
      entries.top = std::max(entries.top, magnitude(block(i, j)));
    }
  }
  return entries;
}

/// Some positions of each of several clusters.
using Members = std::map<Index, std::vector<Index>>;

/// A measure of the rows' scaled entries on each cluster's members, in the clusters' order.
template <class T, class Measure>
auto measure_on(const RoughSearch<T>& search, const std::vector<Index>& rows,
                const Members& columns, Measure measure) {
  std::vector<decltype(measure(MatrixRef<T>()))> results;
  const Dofs own = search.sides[0]->dofs().select(rows);
  const std::vector<double> row_scales = take(*search.scales[0], rows);
  for (auto first = columns.begin(); first != columns.end();) {
    std::vector<Index> batch;
    auto end = first;
    for (; end != columns.end() && own.size() * size_of(batch) < search.kernel.batch(); ++end)
      extend(batch, end->second);
    Matrix<T> values(own.size(), size_of(batch));
    search.kernel.fill(own, search.sides[1]->dofs().select(batch), values);
    scale(values, 1, row_scales.data(), take(*search.scales[1], batch).data());
    for (Index column = 0; first != end; column += size_of(first->second), ++first)
      results.push_back(measure(values.col_range(column, size_of(first->second))));
    poll_progress();
  }
  return results;
}

inline Members by_leaf(const Tree& tree, const std::vector<Index>& positions) {
  Members members;
  for (const Index position : positions) members[tree.leaf_at(position)].push_back(position);
  return members;
}

inline Members all_leaves(const Tree& tree) {
  Members members;
  for (Index c = 0; c < tree.size(); ++c) {
    if (tree[c].is_leaf()) members[c] = sequence(tree[c].size, tree[c].first);
  }
  return members;
}

inline Members without(Members members, const std::vector<Index>& leaves) {
  for (const Index leaf : leaves) members.erase(leaf);
  return members;
}

}  // namespace sixlr::detail
