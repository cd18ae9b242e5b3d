#include "hierarchical/whole.hpp"

#include "base/access.hpp"
#include "base/require.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr {
namespace detail {

template <class T>
Index Compressed<T>::bytes() const {
  Index sum =
      field.bytes() + field.bases()[0]->bytes() + side(0).tree->bytes() + side(0).sites->bytes();
  if (field.bases()[1] != field.bases()[0]) sum += field.bases()[1]->bytes();
  if (side(1).tree != side(0).tree) sum += side(1).tree->bytes();
  if (side(1).sites != side(0).sites) sum += side(1).sites->bytes();
  return sum;
}

template <class T>
std::vector<Pair> Compressed<T>::near_pairs() const {
  std::vector<Pair> pairs;
  for (const Strip<T>& strip : field.strips()) {
    if (!strip.is_near()) continue;
    for (const Node source : strip.sources) {
      pairs.push_back({strip.target, source});
      if (strip.mirrored) pairs.push_back({source, strip.target});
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
HierarchicalMap<T>::HierarchicalMap(std::shared_ptr<const Compressed<T>> shared,
                                    std::vector<T> added)
    : compressed(std::move(shared)), diagonal(std::move(added)) {
  require_diagonal(diagonal, rows(), cols());
}

template <class T>
Index HierarchicalMap<T>::bytes() const {
  const Preconditioner<T> kept = preconditioner();
  return compressed->bytes() + bytes_of(diagonal) + (kept.inverse ? kept.inverse->bytes() : 0) +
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
  if (made.tol < preconditioner_.tol) preconditioner_ = std::move(made);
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
void HierarchicalMap<T>::apply(Block<T> in, Block<T> out, bool transpose, Run& run) const {
  compressed->field.apply(in, out, transpose && !compressed->is_symmetric,
                          Assembler<T>(*compressed->kernel), run);
  for (Index j = 0; j < in.cols && !diagonal.empty(); ++j) {
    for (Index i = 0; i < in.rows; ++i) out(i, j) += diagonal_at(i) * in(i, j);
  }
}

template struct Compressed<double>;
template struct Compressed<Complex>;
template class HierarchicalMap<double>;
template class HierarchicalMap<Complex>;
template void require_diagonal(const std::vector<double>&, Index, Index);
template void require_diagonal(const std::vector<Complex>&, Index, Index);

}  // namespace detail

template <class T>
Hierarchical<T> Hierarchical<T>::with_diagonal(std::vector<T> diagonal) const {
  const auto& present = detail::Access::map<detail::HierarchicalMap<T>>(*this);
  auto map = std::make_shared<detail::HierarchicalMap<T>>(present.compressed, std::move(diagonal));
  map->report = present.report;
  map->threads = present.threads;
  return detail::Access::wrap<Hierarchical>(std::move(map));
}

template <class T>
std::vector<BlockInfo> Hierarchical<T>::blocks() const {
  const auto& field = detail::Access::map<detail::HierarchicalMap<T>>(*this).compressed->field;
  const auto& [rows, cols] = field.bases();
  std::vector<BlockInfo> result;
  for (const detail::Strip<T>& strip : field.strips()) {
    const detail::Tree::Cluster& a = rows->tree()[strip.target.cluster()];
    for (const detail::Node source : strip.sources) {
      const detail::Tree::Cluster& b = cols->tree()[source.cluster()];
      const Index rank =
          strip.is_near() ? -1 : std::min(rows->size(strip.target), cols->size(source));
      result.push_back({a.first, a.size, b.first, b.size, rank});
      if (strip.mirrored) result.push_back({b.first, b.size, a.first, a.size, rank});
    }
  }
  return result;
}

template class Hierarchical<double>;
template class Hierarchical<Complex>;

}  // namespace sixlr
