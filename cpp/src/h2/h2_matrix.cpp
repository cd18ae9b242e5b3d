#include "h2/h2_matrix.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "h2/diagonal.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {

template <class T>
Index H2Matrix<T>::bytes() const {
  Index sum =
      blocks.bytes() + blocks.bases()[0]->bytes() + side(0).tree->bytes() + side(0).dofs->bytes();
  sum += kernel->bytes();
  if (blocks.bases()[1] != blocks.bases()[0]) sum += blocks.bases()[1]->bytes();
  if (side(1).tree != side(0).tree) sum += side(1).tree->bytes();
  if (side(1).dofs != side(0).dofs) sum += side(1).dofs->bytes();
  return sum;
}

template <class T>
std::vector<Pair> H2Matrix<T>::near_pairs() const {
  std::vector<Pair> pairs;
  for (const BlockRow<T>& block_row : blocks.block_rows()) {
    if (!block_row.is_near()) continue;
    for (const Node source : block_row.sources) {
      pairs.push_back({block_row.target, source});
      if (block_row.mirrored) pairs.push_back({source, block_row.target});
    }
  }
  return pairs;
}

template <class T>
void require_diagonal(const std::vector<T>& diagonal, Index rows, Index cols) {
  if (diagonal.empty()) return;
  require(rows == cols, "diagonal needs a square matrix, not one of ", rows, " x ", cols);
  require(diagonal.size() == 1 || size_of(diagonal) == rows, "diagonal must be one number or ",
          rows, ", not ", diagonal.size());
  for (Index i = 0; i < size_of(diagonal); ++i) {
    require(is_finite(diagonal[i]), "diagonal must be finite, but diagonal[", i, "] is ",
            diagonal[i]);
  }
}

template <class T>
std::shared_ptr<const Sparse<T>> checked_correction(SparseView<T> given, Index rows, Index cols) {
  if (!given) return nullptr;
  require(given.rows == rows && given.cols == cols, "correction must have shape (", rows, ", ",
          cols, "), not (", given.rows, ", ", given.cols, ")");
  return std::make_shared<Sparse<T>>(given, "correction");
}

template <class T>
HierarchicalMap<T>::HierarchicalMap(std::shared_ptr<const H2Matrix<T>> shared, std::vector<T> added,
                                    std::shared_ptr<const Sparse<T>> sparse)
    : compressed(std::move(shared)),
      diagonal(std::move(added)),
      correction(std::move(sparse)),
      is_symmetric(compressed->is_symmetric && (!correction || correction->is_symmetric())) {
  require_diagonal(diagonal, rows(), cols());
}

template <class T>
Sparse<T> HierarchicalMap<T>::added_entries(bool with_diagonal) const {
  const std::vector<Index>& order = compressed->side(0).tree->order();
  std::vector<typename Sparse<T>::Entry> entries;
  std::vector<Index> positions(order.size());
  for (Index i = 0; i < rows(); ++i) {
    positions[order[i]] = i;
    if (with_diagonal && !diagonal.empty()) entries.push_back({i, i, diagonal_at(order[i])});
  }
  auto add = [&](Index i, Index j, T value) {
    if (value != T{}) entries.push_back({positions[i], positions[j], value});
  };
  if (correction) correction->for_each(add);
  return {rows(), cols(), std::move(entries)};
}

template <class T>
Index HierarchicalMap<T>::bytes() const {
  const Preconditioner<T> kept = preconditioner();
  return compressed->bytes() + bytes_of(diagonal) + (correction ? correction->bytes() : 0) +
         (kept.inverse ? kept.inverse->bytes() : 0) +
         (scales() ? (rows() + cols()) * Index{sizeof(double)} : 0);
}

template <class T>
Preconditioner<T> HierarchicalMap<T>::preconditioner() const {
  const std::scoped_lock lock(mutex_);
  return preconditioner_;
}

template <class T>
void HierarchicalMap<T>::offer(Preconditioner<T> made) const {
  const std::scoped_lock lock(mutex_);
  if (made.tol < preconditioner_.tol || !preconditioner_.inverse) preconditioner_ = std::move(made);
}

template <class T>
std::shared_ptr<const Scales> HierarchicalMap<T>::scales() const {
  const std::scoped_lock lock(mutex_);
  return scales_;
}

template <class T>
void HierarchicalMap<T>::keep(std::shared_ptr<const Scales> made) const {
  const std::scoped_lock lock(mutex_);
  scales_ = std::move(made);
}

template <class T>
void HierarchicalMap<T>::apply_without_correction(MatrixView<const T> in, MatrixView<T> out,
                                                  bool transpose, Run& run) const {
  compressed->blocks.apply(in, out, transpose && !compressed->is_symmetric,
                           Assembler<T>(*compressed->kernel), run);
  for (Index i = 0; i < in.rows && !diagonal.empty(); ++i) {
    for (Index j = 0; j < in.cols; ++j) out(i, j) += diagonal_at(i) * in(i, j);
  }
}

template <class T>
void HierarchicalMap<T>::apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose,
                               Run& run) const {
  apply_without_correction(in.view(), out.view(), transpose, run);
  if (correction) correction->multiply_add(in, out, transpose);
}

template <class T>
bool HierarchicalMap<T>::apply_to_views(MatrixView<const T> in, MatrixView<T> out, bool transpose,
                                        Run& run) const {
  if (!correction) apply_without_correction(in, out, transpose, run);
  return !correction;
}

template <class T>
std::vector<T> HierarchicalMap<T>::diagonal_entries(Run& run) const {
  std::vector<T> result = diagonal_of(*compressed, run);
  for (Index i = 0; i < size_of(result); ++i) result[i] += diagonal_at(i);
  if (correction) {
    correction->for_each([&](Index i, Index j, T value) {
      if (i == j) result[i] += value;
    });
  }
  return result;
}

template struct H2Matrix<double>;
template struct H2Matrix<Complex>;
template class HierarchicalMap<double>;
template class HierarchicalMap<Complex>;
template void require_diagonal(const std::vector<double>&, Index, Index);
template void require_diagonal(const std::vector<Complex>&, Index, Index);
template std::shared_ptr<const Sparse<double>> checked_correction(SparseView<double>, Index, Index);
template std::shared_ptr<const Sparse<Complex>> checked_correction(SparseView<Complex>, Index,
                                                                   Index);

}  // namespace detail

template <class T>
Hierarchical<T> Hierarchical<T>::with_diagonal(std::vector<T> diagonal) const {
  const detail::DefaultEnvironment environment;
  const auto& present = detail::Access::map<detail::HierarchicalMap<T>>(*this);
  auto map = std::make_shared<detail::HierarchicalMap<T>>(present.compressed, std::move(diagonal),
                                                          present.correction);
  map->report = present.report;
  map->threads = present.threads;
  return detail::Access::wrap<Hierarchical>(std::move(map));
}

template <class T>
std::vector<BlockInfo> Hierarchical<T>::blocks() const {
  const auto& blocks = detail::Access::map<detail::HierarchicalMap<T>>(*this).compressed->blocks;
  const auto& [rows, cols] = blocks.bases();
  std::vector<BlockInfo> result;
  for (const detail::BlockRow<T>& block_row : blocks.block_rows()) {
    const detail::Tree::Cluster& a = rows->tree()[block_row.target.cluster()];
    for (const detail::Node source : block_row.sources) {
      const detail::Tree::Cluster& b = cols->tree()[source.cluster()];
      const Index rank =
          block_row.is_near() ? -1 : std::min(rows->size(block_row.target), cols->size(source));
      result.push_back({a.first, a.size, b.first, b.size, rank});
      if (block_row.mirrored) result.push_back({b.first, b.size, a.first, a.size, rank});
    }
  }
  for (Index l = 0; blocks.shared() && l < detail::size_of(blocks.shared()->levels); ++l) {
    const detail::SharedLevel<T>& level = blocks.shared()->levels[l];
    const std::vector<detail::Cell>& cells = blocks.shared()->lattice->levels[l];
    for (const auto& [a, b] : level.couplings.pairs()) {
      const Index rank = std::min(level.side(0).basis.rank(), level.side(1).basis.rank());
      if (rank == 0) break;
      result.push_back({cells[a].first[0], cells[a].size[0], cells[b].first[1], cells[b].size[1],
                        std::min({rank, cells[a].size[0], cells[b].size[1]})});
    }
  }
  return result;
}

template class Hierarchical<double>;
template class Hierarchical<Complex>;

}  // namespace sixlr
