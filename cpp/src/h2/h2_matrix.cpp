#include "h2/h2_matrix.hpp"

#include "base/access.hpp"
#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "h2/entries.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {

template <class T>
Index H2Matrix<T>::bytes() const {
  Index sum =
      blocks.bytes() + blocks.bases()[0]->bytes() + bytes_of(Both<ClusteredDofs>{side(0), side(1)});
  sum += kernel->bytes() + bytes_of(rough);
  for (const auto& field : others) sum += field->bytes();
  if (blocks.bases()[1] != blocks.bases()[0]) sum += blocks.bases()[1]->bytes();
  return sum;
}

template <class T>
FarFields<T> H2Matrix<T>::far_fields() const {
  FarFields<T> fields(others.size() + 1, &blocks);
  for (std::size_t k = 0; k < others.size(); ++k) fields[k] = others[k].get();
  return fields;
}

template <class T>
std::vector<NearBlock<T>> H2Matrix<T>::near_blocks() const {
  std::vector<NearBlock<T>> found;
  for (const BlockRow<T>& block_row : blocks.block_rows()) {
    if (!block_row.is_near()) continue;
    block_row.for_each_source(*blocks.bases()[1], [&](Node source, Index first, Index /*width*/) {
      const ClusterPair leaves = clusters_of({block_row.target, source});
      found.push_back({leaves, block_row.is_stored() ? &block_row.values : nullptr, first,
                       block_row.mirrored, std::binary_search(rough.begin(), rough.end(), leaves)});
    });
  }
  return found;
}

template <class T>
std::vector<Pair> H2Matrix<T>::near_pairs() const {
  std::vector<Pair> pairs;
  for (const NearBlock<T>& block : near_blocks()) {
    pairs.push_back({Node::raw(block.leaves[0]), Node::raw(block.leaves[1])});
    if (block.mirrored) pairs.push_back({pairs.back()[1], pairs.back()[0]});
  }
  return pairs;
}

const char* name_of(FarFieldKind kind) {
  constexpr std::array kNames{"nested skeletons", "skeletons in cones", "shared skeletons",
                              "demodulated skeletons"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::string summary(FarFieldKind kind, double near_share) {
  if (near_share >= 1) return "dense, 100% not compressed";
  return text(name_of(kind), ", ", 100 * near_share, "% not compressed");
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
Index HierarchicalMap<T>::bytes() const {
  return compressed->bytes() + bytes_of(diagonal) + (correction ? correction->bytes() : 0) +
         this->cache.bytes();
}

template <class T>
void HierarchicalMap<T>::apply_without_correction(MatrixView<const T> in, MatrixView<T> out,
                                                  bool transpose, Run& run) const {
  compressed->apply(in, out, transpose, run);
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
  std::vector<T> result(std::min(rows(), cols()));
  const Tree& tree = *compressed->side(0).tree;
  const std::vector<Index> columns = inverse_permutation(compressed->side(1).tree->order());
  const H2Entries<T> entries(*compressed, Source::compressed);
  auto read_some = [&](Index task) {
    Positions positions;
    for (Index p = task * tuning::kPanel; p < std::min((task + 1) * tuning::kPanel, rows()); ++p) {
      if (tree.order()[p] >= cols()) continue;
      positions[0].push_back(p);
      positions[1].push_back(columns[tree.order()[p]]);
    }
    const Matrix<T> values = entries.read(positions);
    for (Index k = 0; k < values.rows; ++k) result[tree.order()[positions[0][k]]] = values(k, k);
  };
  run.for_each(ceil_div(rows(), tuning::kPanel), read_some, entries.is_concurrent());
  for (Index i = 0; i < size_of(result); ++i) result[i] += diagonal_at(i);
  if (correction) correction->add_diagonal_to(result);
  return result;
}

template <class T>
Sparse<T> HierarchicalMap<T>::added_entries() const {
  std::vector<typename Sparse<T>::Entry> entries;
  for (Index i = 0; i < rows(); ++i) {
    if (diagonal_at(i) != T{}) entries.push_back({i, i, diagonal_at(i)});
    if (correction)
      correction->for_row(i, [&](Index j, T value) { entries.push_back({i, j, value}); });
  }
  return {rows(), cols(), std::move(entries)};
}

template struct H2Matrix<double>;
template struct H2Matrix<Complex>;
template class HierarchicalMap<double>;
template class HierarchicalMap<Complex>;
SIXLR_INSTANTIATE(require_diagonal);
SIXLR_INSTANTIATE(checked_correction);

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
  const auto fields =
      detail::Access::map<detail::HierarchicalMap<T>>(*this).compressed->far_fields();
  std::vector<BlockInfo> result;
  for (auto field = fields.rbegin(); field != fields.rend(); ++field)
    (*field)->append_blocks(result);
  return result;
}

template class Hierarchical<double>;
template class Hierarchical<Complex>;

}  // namespace sixlr
