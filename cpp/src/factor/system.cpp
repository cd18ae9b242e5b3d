#include "factor/system.hpp"

#include "verify/accuracy.hpp"

namespace sixlr::detail {

template <class T>
System<T>::System(const HierarchicalMap<T>& whole) : matrix(&whole), cache(whole.cache) {
  const H2Matrix<T>& compressed = *whole.compressed;
  tol = compressed.tol;
  seed = compressed.seed;
  is_symmetric = whole.is_symmetric;
  has_cones = compressed.is_directional();
  kernel_residual = [&](bool transposes, ConstMatrixRef<T> x, ConstMatrixRef<T> b, Run& run) {
    return estimate_kernel_residual<T>(whole, transposes, x, b, run);
  };
  if (size() > 0 && compressed.side(0).tree != compressed.side(1).tree) return;
  kernel = compressed.kernel.get();
  sides = {compressed.side(0), compressed.side(1)};
  near_blocks = [&] { return compressed.near_blocks(); };
  diagonal = &whole.diagonal;
  correction = whole.correction.get();
  near_is_hosts = compressed.near_is_hosts;
  is_local = compressed.is_local;
  for (const auto& field : compressed.others) has_cubic_cells |= field->has_cubic_cells();
  product_entries = [&] { return entries_of(compressed.far_fields(), BlockKind::all); };
}

template <class T>
Sparse<T> System<T>::added_entries(bool with_diagonal) const {
  std::vector<typename Sparse<T>::Entry> entries;
  std::vector<Index> positions(size());
  for (Index i = 0; i < size(); ++i) {
    positions[tree().order()[i]] = i;
    if (with_diagonal && diagonal_at(i) != T{}) entries.push_back({i, i, diagonal_at(i)});
  }
  auto add = [&](Index i, Index j, T value) {
    if (value != T{}) entries.push_back({positions[i], positions[j], value});
  };
  if (correction != nullptr) correction->for_each(add);
  return {size(), size(), std::move(entries)};
}

template <class T>
Matrix<T> System<T>::values_of(const NearBlock<T>& block) const {
  const Tree::Cluster& rows = tree()[block.leaves[0]];
  const Tree::Cluster& cols = tree()[block.leaves[1]];
  if (block.values != nullptr) return block.values->columns(block.first, cols.size);
  Matrix<T> values(rows.size, cols.size);
  Assembler<T>(*kernel).fill({*sides[0].dofs, rows.first, rows.size},
                             {*sides[1].dofs, cols.first, cols.size}, values);
  return values;
}

template struct System<double>;
template struct System<Complex>;

}  // namespace sixlr::detail
