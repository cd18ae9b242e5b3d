#include "system/system.hpp"

#include "base/require.hpp"
#include "dense/algebra.hpp"
#include "system/assembled.hpp"
#include "system/operands.hpp"
#include "verify/accuracy.hpp"

namespace sixlr::detail {
namespace {

KernelTraits indexed_traits(bool is_concurrent, const KernelTraits& like) {
  KernelTraits traits;
  traits.by_index = true;
  traits.concurrent = is_concurrent;
  traits.wavenumber = like.wavenumber;
  traits.damping = like.damping;
  return traits;
}

/// The same places, with each dof as one point whose id is its position.
ClusteredDofs by_position(const ClusteredDofs& side) {
  auto dofs = std::make_shared<Dofs>(side.dofs->locations().clone());
  dofs->ids = sequence(dofs->size());
  dofs->radii = side.dofs->radii;
  return {side.tree, std::move(dofs), side.metric};
}

template <class T>
System<T> hierarchical_system(const HierarchicalMap<T>& whole, Source source) {
  const H2Matrix<T>& compressed = *whole.compressed;
  System<T> system;
  system.matrix = &whole;
  system.cache = &whole.cache;
  system.tol = compressed.tol;
  system.seed = compressed.seed;
  system.is_symmetric = whole.is_symmetric;
  system.prefers_near = prefers_near_field(compressed);
  system.has_cones = compressed.is_directional();
  system.product_entries = entries_of(compressed.far_fields(), BlockKind::all);
  if (whole.correction)
    system.product_entries += static_cast<double>(whole.correction->values().size());
  system.kernel_residual = [&](bool transposes, ConstMatrixRef<T> x,
                               const std::vector<double>& norms, Run& run) {
    return estimate_kernel_residual<T>(whole, transposes, x, norms, run);
  };
  if (whole.rows() > 0 && compressed.side(0).tree != compressed.side(1).tree) return system;
  system.kernel = compressed.kernel.get();
  system.sides = {compressed.side(0), compressed.side(1)};
  system.near_blocks = [&] { return compressed.near_blocks(); };
  system.diagonal = &whole.diagonal;
  system.correction = whole.correction.get();
  system.near_is_hosts = compressed.near_is_hosts;
  system.is_local = compressed.is_local;

  // The direct solver takes a host's near blocks from `near_blocks`.
  if ((source == Source::kernel && system.kernel->is_present()) ||
      H2Entries<T>::evaluates_all(compressed, source))
    return system;
  const auto* entries = system.keep(std::make_shared<H2Entries<T>>(compressed, source));
  system.kernel = system.keep(std::make_shared<IndexedKernel<T>>(
      [entries](const Positions& ids) { return entries->read(ids); }, entries->is_concurrent(),
      system.kernel->traits()));
  const ClusteredDofs rows = by_position(system.sides[0]);
  system.sides = {
      rows, system.sides[0].dofs == system.sides[1].dofs ? rows : by_position(system.sides[1])};
  return system;
}

}  // namespace

template <class T>
System<T> system_of(const LinearMap<T>& matrix, Source source, Run& run) {
  const auto* whole = dynamic_cast<const HierarchicalMap<T>*>(&matrix);
  return whole != nullptr ? hierarchical_system(*whole, source)
                          : assembled_system(matrix, source, run);
}

std::string lacks_entries(const std::string& what) {
  return text(what,
              " needs a hierarchical matrix in which row i lies at or near column i, but there is "
              "none, or X and Y are different sets or in different orders");
}

template <class T>
Sparse<T> System<T>::added_entries(bool with_diagonal) const {
  std::vector<typename Sparse<T>::Entry> entries;
  const std::vector<Index> positions = inverse_permutation(tree().order());
  for (Index i = 0; i < size(); ++i) {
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

template <class T>
IndexedKernel<T>::IndexedKernel(Read read, bool is_concurrent, const KernelTraits& like)
    : Evaluator<T>(indexed_traits(is_concurrent, like)), read_(std::move(read)) {}

template <class T>
bool IndexedKernel<T>::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                            bool transpose) const {
  Positions ids{{{a.ids, a.ids + out.rows}, {b.ids, b.ids + out.cols}}};
  if (transpose) std::swap(ids[0], ids[1]);
  const Matrix<T> values = read_(ids);
  transpose ? detail::transpose<T>(values, out) : copy(values, out);
  return true;
}

SIXLR_INSTANTIATE(system_of);
template struct System<double>;
template struct System<Complex>;
template class IndexedKernel<double>;
template class IndexedKernel<Complex>;

}  // namespace sixlr::detail
