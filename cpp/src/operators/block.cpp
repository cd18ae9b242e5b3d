// A block matrix is the sum of E_i A_ij F_j^T, where E_i and F_j are columns of the identity.
#include "sixlr/block.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "operators/adapters.hpp"

namespace sixlr {
namespace detail {
namespace {

/// The heights of the block rows, and the widths of the block columns.
template <class T>
Both<std::vector<Index>> block_sizes(const Blocks<T>& blocks) {
  require(!blocks.empty() && !blocks[0].empty(), "blocks must have at least one row and column");
  Both<std::vector<Index>> sizes{std::vector<Index>(blocks.size(), -1),
                                 std::vector<Index>(blocks[0].size(), -1)};
  for (Index i = 0; i < size_of(blocks); ++i) {
    require(blocks[i].size() == blocks[0].size(), "blocks[", i, "] has ", blocks[i].size(),
            " blocks, but blocks[0] has ", blocks[0].size());
    for (Index j = 0; j < size_of(blocks[i]); ++j) {
      const std::optional<Operator<T>>& given = blocks[i][j];
      for (int side = 0; given && side < 2; ++side) {
        const Index own = side == 0 ? given->rows() : given->cols();
        const Index other = std::exchange(sizes[side][side == 0 ? i : j], own);
        const char* line = side == 0 ? "row" : "column";
        require(other < 0 || other == own, "blocks[", i, "][", j, "] has ", own, " ", line,
                "s, but an earlier block in its ", line, " has ", other);
      }
    }
  }
  for (const int side : {0, 1}) {
    const auto empty = std::find(sizes[side].begin(), sizes[side].end(), -1);
    require(empty == sizes[side].end(), side == 0 ? "row " : "column ", empty - sizes[side].begin(),
            " of blocks has no matrix to tell its size");
  }
  return sizes;
}

/// For each part, the rows of the identity that pick it out of the whole.
template <class T>
std::vector<Operator<T>> restrictions(const std::vector<Index>& sizes) {
  const Index whole = std::accumulate(sizes.begin(), sizes.end(), Index{0});
  std::vector<Operator<T>> result;
  Index first = 0;
  for (const Index size : sizes) {
    result.push_back(Access::wrap<Operator<T>>(
        std::make_shared<SparseMap<T>>(Sparse<T>::identity_rows(first, size, whole))));
    first += size;
  }
  return result;
}

}  // namespace
}  // namespace detail

template <class T>
Operator<T> block(const Blocks<T>& blocks) {
  using namespace detail;
  const Both<std::vector<Index>> sizes = block_sizes(blocks);
  const std::vector<Operator<T>> rows = restrictions<T>(sizes[0]);
  const std::vector<Operator<T>> cols = sizes[1] == sizes[0] ? rows : restrictions<T>(sizes[1]);
  auto add = [](std::optional<Operator<T>>& sum, const Operator<T>& term) {
    sum = sum ? *sum + term : term;
  };
  std::optional<Operator<T>> whole;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    std::optional<Operator<T>> row;
    for (std::size_t j = 0; j < cols.size(); ++j) {
      if (const std::optional<Operator<T>>& given = blocks[i][j]) add(row, *given * cols[j]);
    }
    if (row) add(whole, sixlr::transpose(rows[i]) * *row);
  }
  return whole.value_or(rows[0]);
}

SIXLR_INSTANTIATE(block);

}  // namespace sixlr
