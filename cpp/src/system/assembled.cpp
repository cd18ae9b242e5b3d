#include "system/assembled.hpp"

#include <set>

#include "base/require.hpp"
#include "system/terms.hpp"

namespace sixlr::detail {

/// Where the unknowns lie. Finding that takes many products' time, so the solver's cache keeps it.
struct Places {
  Both<ClusteredDofs> sides;
  std::vector<Index> border;
  Index sparse_rows = 0;  ///< Those that no compressed matrix has a part in.
};

namespace {

/// The terms that lie in the same space as the first with any places.
template <class T>
std::vector<const OperatorTerm<T>*> placed_terms(const TermSum<T>& sum) {
  std::vector<const OperatorTerm<T>*> placed;
  auto dim_of = [](const OperatorTerm<T>& term) { return term.operand->sides[0].dofs->dim(); };
  for (const OperatorTerm<T>& term : sum.terms) {
    if (term.operand->sides[0].dofs && (placed.empty() || dim_of(term) == dim_of(*placed[0])))
      placed.push_back(&term);
  }
  return placed;
}

/// One side's places, of which some are not yet known.
struct Placement {
  Dofs dofs;
  std::vector<char> is_placed;
};

// Unknowns of different kinds at one place get different directions, so that samples have all
// kinds.
template <class T>
Placement place_by_terms(const std::vector<const OperatorTerm<T>*>& terms, int side, Index size) {
  const int dim = terms[0]->operand->sides[0].dofs->dim();
  const auto kinds = static_cast<int>(std::min(size_of(terms), tuning::kFewSamples));
  Placement result{Dofs(PointSet(size, dim)), std::vector<char>(size)};
  result.dofs.ids = sequence(size);
  result.dofs.direct(Direction::component, PointSet(size, kinds));
  set_zero(result.dofs.points.matrix());
  set_zero(result.dofs.directions.matrix());
  for (Index t = 0; t < size_of(terms); ++t) {
    const Sparse<T>& factor = *terms[t]->factors[side];
    const Operand<T>& operand = *terms[t]->operand;
    const PointSet& places = operand.sides[terms[t]->side(side)].dofs->locations();
    for (Index i = 0; i < size; ++i) {
      if (factor.row_size(i) == 0) continue;
      result.dofs.directions(i, static_cast<int>(t % kinds)) = 1;
      if (std::exchange(result.is_placed[i], 1) != 0) continue;
      factor.for_row(i, [&](Index j, T /*weight*/) {
        for (int k = 0; k < dim; ++k)
          result.dofs.points(i, k) += places(operand.positions[terms[t]->side(side)][j], k) /
                                      static_cast<double>(factor.row_size(i));
      });
    }
  }
  return result;
}

/// Tutte's embedding: each unknown that the graph joins to placed ones goes to the mean of its
/// neighbours. Coordinates are harmonic, so that about recovers a mesh from its boundary.
template <class T>
void place_by_graph(const Sparse<T>& graph, const std::vector<Index>& border, Placement& known) {
  PointSet& places = known.dofs.points;
  auto is_border = [&](Index i) { return std::binary_search(border.begin(), border.end(), i); };
  std::vector<Index> reached;
  for (Index i = 0; i < graph.rows(); ++i) {
    if (known.is_placed[i] != 0) reached.push_back(i);
  }
  const Index fixed = size_of(reached);
  for (Index k = 0; k < size_of(reached); ++k) {
    const Index i = reached[k];
    graph.for_row(i, [&](Index j, T /*value*/) {
      if (known.is_placed[j] != 0 || is_border(j)) return;
      known.is_placed[j] = 1;
      places.set_point(j, places.point(i));
      reached.push_back(j);
    });
  }
  for (Index step = 0; step < tuning::kSmallSample * places.dim(); ++step) {
    double* const values = places.coordinate(static_cast<int>(step % places.dim()));
    for (Index k = fixed; k < size_of(reached); ++k) {
      Both<double> sums{values[reached[k]], 1};
      graph.for_row(reached[k], [&](Index j, T /*value*/) {
        if (known.is_placed[j] != 0) sums = {sums[0] + values[j], sums[1] + 1};
      });
      values[reached[k]] = sums[0] / sums[1];
    }
    poll_progress();
  }
}

/// The border lies far off, in leaves of its own.
template <class T>
Places place(const TermSum<T>& sum, const std::vector<const OperatorTerm<T>*>& terms, Run& run) {
  std::vector<Index> border;
  Both<Placement> sides{place_by_terms(terms, 0, sum.rows()), place_by_terms(terms, 1, sum.rows())};
  std::vector<Index> unplaced;
  for (Index i = 0; i < sum.rows(); ++i) {
    const int side = sides[0].is_placed[i] != 0 ? 0 : 1;
    if (sides[side].is_placed[i] == 0) unplaced.push_back(i);
    if (sides[side].is_placed[i] == 0 || sides[1 - side].is_placed[i] != 0) continue;
    sides[1 - side].dofs.points.set_point(i, sides[side].dofs.points.point(i));
    sides[1 - side].is_placed[i] = 1;
  }
  std::copy_if(unplaced.begin(), unplaced.end(), std::back_inserter(border), [&](Index i) {
    return size_of(unplaced) <= tuning::kWidePanel || sum.sparse.row_size(i) > tuning::kWidePanel;
  });
  if (size_of(border) > tuning::kWidePanel) border.clear();
  place_by_graph(sum.sparse, border, sides[0]);

  PointSet& places = sides[0].dofs.points;
  const auto first = std::find(sides[0].is_placed.begin(), sides[0].is_placed.end(), 1);
  const std::vector<double> some = places.point((first - sides[0].is_placed.begin()) % sum.rows());
  for (const Index i : unplaced) {
    if (sides[0].is_placed[i] == 0) places.set_point(i, some);
  }
  Bounds box(places.range());
  const double diameter = box.diameter();
  for (double& value : box.hi) value += diameter > 0 ? 2 * diameter : 1 + std::abs(value);
  for (const Index i : border) places.set_point(i, box.hi);
  for (const Index i : unplaced) sides[1].dofs.points.set_point(i, places.point(i));
  const bool is_same = sum.is_symmetric() || same_dofs(sides[0].dofs, sides[1].dofs);

  return {order_sides(sides[0].dofs, sides[1].dofs, is_same, tuning::kPanel, false,
                      terms[0]->operand->sides[0].metric, run),
          std::move(border), size_of(unplaced)};
}

/// The pairs of the system's leaves that meet a term's irregular blocks, rising.
template <class T>
std::vector<ClusterPair> irregular_blocks(const TermSum<T>& sum, const Tree& tree) {
  const std::vector<Index> positions = inverse_permutation(tree.order());
  std::set<ClusterPair> found;
  for (const OperatorTerm<T>& term : sum.terms) {
    const Operand<T>& operand = *term.operand;
    if (operand.irregular.empty()) continue;
    Both<std::vector<std::set<Index>>> leaves;  // For each leaf of the operand.
    for (const int side : {0, 1}) {
      const Tree& own = *operand.sides[term.side(side)].tree;
      leaves[side].resize(own.size());
      term.factors[side]->for_each([&](Index i, Index j, T /*weight*/) {
        leaves[side][own.leaf_at(operand.positions[term.side(side)][j])].insert(
            tree.leaf_at(positions[i]));
      });
    }
    for (const ClusterPair& block : operand.irregular) {
      for (const Index a : leaves[0][block[term.side(0)]]) {
        for (const Index b : leaves[1][block[term.side(1)]]) found.insert({a, b});
      }
    }
  }
  return {found.begin(), found.end()};
}

template <class T>
std::vector<NearBlock<T>> near_blocks_of(const TermSum<T>& sum, const ClusteredDofs& side) {
  const ClusterGeometry geometry(side);
  const std::vector<ClusterPair> irregular = irregular_blocks(sum, *side.tree);
  std::vector<NearBlock<T>> blocks;
  blocks.reserve(irregular.size());
  for (const ClusterPair& leaves : irregular) blocks.push_back({leaves, nullptr, 0, false, true});
  std::vector<Pair> pairs;
  Run run(1);
  partition({&geometry, &geometry}, {0, 0}, {}, false, pairs, run);
  for (const Pair& pair : pairs) {
    if (is_near(pair) && !std::binary_search(irregular.begin(), irregular.end(), clusters_of(pair)))
      blocks.push_back({clusters_of(pair), nullptr, 0, false, false});
  }
  return blocks;
}

}  // namespace

template <class T>
System<T> assembled_system(const LinearMap<T>& matrix, Source source, Run& run) {
  System<T> system;
  const TermSum<T>* sum = system.keep(std::make_shared<TermSum<T>>(matrix, source, run));
  system.matrix = sum;
  system.cache = &matrix.cache;
  system.is_complete = sum->is_complete;
  system.is_symmetric = sum->is_symmetric();
  system.kernel_residual = [sum](bool transposes, ConstMatrixRef<T> x,
                                 const std::vector<double>& norms, Run& call) {
    return sum->kernel_residual(transposes, x, norms, call);
  };
  system.tol = kTightestTolerance;
  system.product_entries = static_cast<double>(sum->sparse.values().size());
  KernelTraits wave;
  for (const OperatorTerm<T>& term : sum->terms) {
    const Operand<T>& operand = *term.operand;
    system.tol = std::max(system.tol, operand.tol);
    system.product_entries += operand.product_entries;
    system.is_local |= operand.is_local;
    system.prefers_near |= operand.prefers_near;
    system.has_cones |= operand.has_cones;
    if (operand.traits.wavenumber > wave.wavenumber) wave = operand.traits;
  }
  const std::vector<const OperatorTerm<T>*> placed = placed_terms(*sum);
  if (placed.empty() || matrix.rows() == 0) return system;

  std::shared_ptr<const Places> places = matrix.cache.get().places;
  if (!places) {
    places = std::make_shared<const Places>(place(*sum, placed, run));
    matrix.cache.change([&](auto& kept) {
      kept.places = places;
      kept.bytes_of_places = bytes_of(places->sides);
    });
  }
  system.sides = places->sides;
  system.border = places->border;
  // A sparse row fills to about the length of the others.
  system.fill_in = (system.product_entries - static_cast<double>(sum->sparse.values().size())) *
                   static_cast<double>(places->sparse_rows) /
                   static_cast<double>(std::max<Index>(matrix.rows() - places->sparse_rows, 1));
  if (system.sides[0].tree != system.sides[1].tree) return system;
  system.kernel = system.keep(std::make_shared<IndexedKernel<T>>(
      [sum](const Positions& ids) { return sum->read(ids); }, sum->is_concurrent(), wave));
  system.correction = &sum->sparse;
  system.near_blocks = [sum, rows = system.sides[0]] { return near_blocks_of(*sum, rows); };
  return system;
}

SIXLR_INSTANTIATE(assembled_system);

}  // namespace sixlr::detail
