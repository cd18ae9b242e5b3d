#include "base/sparse.hpp"

#include "base/require.hpp"

namespace sixlr::detail {
namespace {

template <class T>
std::vector<typename Sparse<T>::Entry> checked_entries(SparseView<T> given, const char* name) {
  require(given.rows >= 0 && given.cols >= 0, name, " has a negative size");
  require(given.offsets != nullptr && given.offsets[0] == 0, name, "'s offsets must start with 0");
  for (Index i = 0; i < given.rows; ++i) {
    require(given.offsets[i + 1] >= given.offsets[i], name,
            "'s offsets must not fall, but they do after row ", i);
  }
  const Index count = given.offsets[given.rows];
  require(count == 0 || (given.columns != nullptr && given.values != nullptr), name,
          " has a null pointer");
  std::vector<typename Sparse<T>::Entry> entries;
  entries.reserve(count);
  for (Index i = 0; i < given.rows; ++i) {
    for (Index k = given.offsets[i]; k < given.offsets[i + 1]; ++k) {
      const Index j = given.columns[k];
      require(j >= 0 && j < given.cols, name, " has ", given.cols, " columns, but row ", i,
              " names column ", j, ", counting from 0");
      require(is_finite(given.values[k]), name, " must be finite, but ", name, "[", i, ", ", j,
              "] is ", given.values[k]);
      entries.push_back({i, j, given.values[k]});
    }
  }
  return entries;
}

}  // namespace

template <class T>
Sparse<T>::Sparse(Index height, Index width, std::vector<Entry> entries)
    : cols_(width), offsets_(height + 1) {
  // Each row's entries are listed together, in the order given.
  for (const Entry& entry : entries) ++offsets_[entry.row + 1];
  std::partial_sum(offsets_.begin(), offsets_.end(), offsets_.begin());
  std::vector<Index> ends = offsets_;
  columns_.resize(entries.size());
  values_.resize(entries.size());
  for (const auto& [row, col, value] : entries) {
    columns_[ends[row]] = col;
    values_[ends[row]++] = value;
  }
  entries = std::vector<Entry>();
  // A row that is out of order is summed in a dense one, so that only distinct columns are sorted.
  std::vector<T> sums;
  std::vector<Index> last_rows;
  for (Index i = 0, k = 0; i < height; ++i) {
    Index& end = offsets_[i + 1] = offsets_[i];
    const auto stop = columns_.begin() + ends[i];
    if (std::adjacent_find(columns_.begin() + k, stop, std::greater_equal()) == stop) {
      for (; k < ends[i]; ++k) {
        columns_[end] = columns_[k];
        values_[end++] = values_[k];
      }
      continue;
    }
    sums.resize(width);
    last_rows.resize(width, -1);
    for (; k < ends[i]; ++k) {
      const Index j = columns_[k];
      const bool is_new = std::exchange(last_rows[j], i) != i;
      sums[j] = is_new ? values_[k] : sums[j] + values_[k];
      if (is_new) columns_[end++] = j;
    }
    std::sort(columns_.begin() + offsets_[i], columns_.begin() + end);
    for (Index n = offsets_[i]; n < end; ++n) values_[n] = sums[columns_[n]];
  }
  columns_.resize(offsets_.back());
  values_.resize(offsets_.back());
  columns_.shrink_to_fit();
  values_.shrink_to_fit();
}

template <class T>
Sparse<T>::Sparse(SparseView<T> given, const char* name)
    : Sparse(given.rows, given.cols, checked_entries(given, name)) {}

template <class T>
Sparse<T> Sparse<T>::identity_rows(Index first, Index count, Index width) {
  Sparse result;
  result.cols_ = width;
  result.offsets_ = sequence(count + 1);
  result.columns_ = sequence(count, first);
  result.values_.assign(count, 1);
  return result;
}

template <class T>
Sparse<T> Sparse<T>::transposed() const {
  std::vector<Entry> entries;
  entries.reserve(values_.size());
  for_each([&](Index i, Index j, T value) { entries.push_back({j, i, value}); });
  return {cols(), rows(), std::move(entries)};
}

template <class T>
void Sparse<T>::add_diagonal_to(std::vector<T>& entries) const {
  for (Index i = 0; i < size_of(entries); ++i) add_block(i, i, as_column(&entries[i], 1));
}

template <class T>
void Sparse<T>::add_principal(const std::vector<Index>& members, MatrixRef<T> out) const {
  std::vector<Index> order = sequence(values_.empty() ? 0 : size_of(members));
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return members[a] < members[b]; });
  const std::vector<Index> rising = take(members, order);
  for (const Index i : order) {
    auto next = rising.begin();
    for_row(members[i], [&](Index j, T value) {
      while (next != rising.end() && *next < j) ++next;
      if (next != rising.end() && *next == j) out(i, order[next - rising.begin()]) += value;
    });
  }
}

template <class T>
void Sparse<T>::multiply_add(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) const {
  for (Index c = 0; c < in.cols; ++c) {
    if (transpose) {
      for_each([&](Index i, Index j, T value) { out(j, c) += value * in(i, c); });
    } else {
      for_each([&](Index i, Index j, T value) { out(i, c) += value * in(j, c); });
    }
  }
}

template <class T>
Index Sparse<T>::find(Index row, Index col) const {
  const auto first = columns_.begin();
  return std::lower_bound(first + offsets_[row], first + offsets_[row + 1], col) - first;
}

template <class T>
void Sparse<T>::add_block(Index top, Index left, MatrixRef<T> out) const {
  for (Index i = 0; i < out.rows; ++i) {
    for (Index k = find(top + i, left); k < offsets_[top + i + 1] && columns_[k] < left + out.cols;
         ++k)
      out(i, columns_[k] - left) += values_[k];
  }
}

template <class T>
bool Sparse<T>::is_symmetric() const {
  std::vector<double> sizes(rows());
  for_each([&](Index i, Index, T value) { sizes[i] = std::max(sizes[i], magnitude(value)); });
  bool holds = true;
  for_each([&](Index i, Index j, T value) {
    const Index k = find(j, i);
    const T image = k < offsets_[j + 1] && columns_[k] == i ? values_[k] : T{};
    holds = holds && magnitude(value - image) <= 16 * kEpsilon * std::min(sizes[i], sizes[j]);
  });
  return holds;
}

template class Sparse<double>;
template class Sparse<Complex>;

}  // namespace sixlr::detail
