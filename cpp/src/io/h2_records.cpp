#include "dense/algebra.hpp"
#include "h2/demodulated_far_field.hpp"
#include "io/objects.hpp"

namespace sixlr::detail {
namespace {

constexpr Index kWord = sizeof(Index);
// The bits of a matrix's form.
constexpr Index kVanishes = 1;
constexpr Index kShares = 2;
constexpr Index kDemodulates = 4;
constexpr Index kRounds = 8;
/// Added to the count of what the two sides share.
constexpr Index kHasCones = 4;

// A node's number in files is fixed, whatever Node holds.
constexpr Index kPerCone = Index{1} << 40;

void write_node(Writer& out, Node node) {
  out.integer(2 * node.cluster() + (node.is_skeleton() ? 1 : 0) + kPerCone * node.cone());
}

void write_tree(Writer& out, const Tree& tree) {
  out.integer(tree.size());
  for (const Tree::Cluster& cluster : tree.clusters()) {
    for (const Index value : {cluster.first, cluster.size, cluster.child}) out.integer(value);
  }
  out.array(tree.order());
}

std::shared_ptr<const Tree> read_tree(Reader& in) {
  std::vector<Tree::Cluster> clusters(in.count(3 * kWord));
  for (Tree::Cluster& cluster : clusters) {
    for (Index* value : {&cluster.first, &cluster.size, &cluster.child})
      *value = in.integer(Reader::kLongest);
  }
  return std::make_shared<Tree>(std::move(clusters), in.array<Index>());
}

template <class T>
void write_bases(Writer& out, const ClusterBasis<T>& bases, bool has_cones) {
  if (has_cones) {
    std::vector<Index> starts{0};
    for (Index c = 0; c < bases.tree().size(); ++c) starts.push_back(starts[c] + bases.cones(c));
    out.array(starts);
  }
  for (const Transfer<T>& basis : bases.transfers()) {
    out.array(basis.order);
    write_stored(out, basis.coefficients);
    out.array(basis.points);
    if (!has_cones) continue;
    for (const std::int32_t cone : basis.cones) out.integer(cone);
  }
}

template <class T>
std::shared_ptr<const ClusterBasis<T>> read_bases(Reader& in, const ClusteredDofs& side,
                                                  bool has_cones) {
  std::vector<Index> starts = has_cones ? in.array<Index>() : sequence(side.tree->size() + 1);
  require(!starts.empty() && starts.back() > 0, "the bases do not fit their tree");
  in.require_left(starts.back(), 3, kWord);
  std::vector<Transfer<T>> transfers(starts.back());
  const Dofs& dofs = *side.dofs;
  for (Transfer<T>& basis : transfers) {
    basis.order = in.array<std::int32_t>();
    basis.coefficients = read_stored<T>(in);
    if (in.version() > 1)
      basis.points = read_indices(in, dofs.is_summed() ? dofs.size() + dofs.points.size() : 0);
    require(is_permutation(basis.order) && basis.kept() >= 0 &&
                (basis.points.empty() || (basis.kept() == 0 && basis.size() > 0)) &&
                basis.kept() + size_of(basis.points) == basis.rank(),
            "a basis is not an interpolation");
    if (!has_cones) continue;
    for (std::int32_t& cone : basis.cones)
      cone = static_cast<std::int32_t>(in.integer(std::numeric_limits<std::int32_t>::max()));
  }
  return std::make_shared<const ClusterBasis<T>>(side, std::move(transfers), std::move(starts));
}

template <class T>
BlockRow<T> read_block_row(Reader& in, const ClusterBases<T>& bases) {
  auto read_node = [&](int side) {
    const Index number = in.integer();
    const Index cluster = number % kPerCone / 2;
    require(cluster < bases[side]->tree().size() &&
                number / kPerCone < (number % 2 == 1 ? bases[side]->cones(cluster) : 1),
            "a block lies outside its tree");
    const Node node =
        number % 2 == 1 ? Node::skeleton(cluster, number / kPerCone) : Node::raw(cluster);
    require(bases[side]->size(node) > 0 &&
                (node.is_skeleton() || bases[side]->tree()[node.cluster()].is_leaf()),
            "a block has no rows or columns");
    return node;
  };
  BlockRow<T> block_row;
  block_row.target = read_node(0);
  block_row.sources.resize(in.count(kWord));
  for (Node& source : block_row.sources) source = read_node(1);
  block_row.mirrored = in.flag();
  require(!block_row.sources.empty() && (!block_row.mirrored || bases[0] == bases[1]),
          "a block row does not fit its matrix");
  for (const Node source : block_row.sources)
    require(is_near({block_row.target, source}) == block_row.is_near(),
            "a block row is both near and far");
  if (!in.flag()) return block_row;
  block_row.values = read_stored<T>(in);
  require(block_row.values.rows() == bases[0]->size(block_row.target) &&
              block_row.values.cols() == block_row.width(*bases[1]),
          "a matrix has the wrong shape");
  return block_row;
}

void write_demodulated(Writer& out, const DemodulatedFarField& field) {
  out.integer(field.side);
  out.real(field.carrier->wavenumber());
  out.array(field.carrier->groups());
  write_bases(out, *field.basis, false);
  for (const std::vector<Index>& clusters : field.partners) out.array(clusters);
}

std::shared_ptr<const FarField<Complex>> read_demodulated(Reader& in,
                                                          const ClusterBases<Complex>& bases) {
  const auto side = static_cast<int>(in.integer(1));
  const ClusteredDofs& sources = bases[1 - side]->side();
  const double wavenumber = in.real();
  auto carrier =
      std::make_shared<const Carrier>(wavenumber, sources, read_indices(in, sources.tree->size()));
  auto basis = read_bases<Complex>(in, bases[side]->side(), false);
  require(basis->slots() > 0, "a demodulated far field has no targets");
  std::vector<std::vector<Index>> partners(carrier->groups().size());
  for (std::vector<Index>& clusters : partners) clusters = read_indices(in, basis->tree().size());
  return std::make_shared<DemodulatedFarField>(side, std::move(basis), sources, std::move(carrier),
                                               std::move(partners));
}

template <class T>
void write_sparse(Writer& out, const Sparse<T>& matrix) {
  out.array(matrix.offsets());
  out.array(matrix.columns());
  out.array(matrix.values());
}

template <class T>
std::shared_ptr<const Sparse<T>> read_sparse(Reader& in, Index rows, Index cols) {
  const std::vector<Index> offsets = in.array<Index>();
  const std::vector<Index> columns = in.array<Index>();
  const std::vector<T> values = in.array<T>();
  require(size_of(offsets) == rows + 1 && offsets.back() == size_of(columns) &&
              columns.size() == values.size(),
          "the correction does not fit its matrix");
  return checked_correction<T>({rows, cols, offsets.data(), columns.data(), values.data()}, rows,
                               cols);
}

/// Where the kernel is largest, and so most telling, but not where the host's near field stands in.
template <class T>
Both<DofRange> telling_dofs(const H2Matrix<T>& compressed) {
  const ClusterBases<T>& bases = compressed.blocks.bases();
  for (const BlockRow<T>& block_row : compressed.blocks.block_rows()) {
    if (block_row.is_near() && compressed.near_is_hosts) continue;
    return {bases[0]->dofs(block_row.target), bases[1]->dofs(block_row.sources.front())};
  }
  return {DofRange(*compressed.side(0).dofs, 0, 0), DofRange(*compressed.side(1).dofs, 0, 0)};
}

// Files before version 3 do not have these two.

template <class T>
std::vector<ClusterPair> guess_rough_blocks(const H2Matrix<T>& compressed) {
  if (compressed.is_local || !compressed.others.empty()) return {};
  const Both<ClusterGeometry> boxes{ClusterGeometry(compressed.side(0)),
                                    ClusterGeometry(compressed.side(1))};
  return admissible_near_blocks(compressed.near_pairs(), {&boxes[0], &boxes[1]});
}

template <class T>
std::string summary_of(const HierarchicalMap<T>& matrix) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  const double near =
      compressed.blocks.entries(BlockKind::all) - compressed.blocks.entries(BlockKind::compressed);
  return summary(!compressed.others.empty()    ? FarFieldKind::shared
                 : compressed.is_directional() ? FarFieldKind::cones
                                               : FarFieldKind::nested,
                 near / std::max(static_cast<double>(matrix.rows() * matrix.cols()), 1.0));
}

}  // namespace

template <class T>
void H2Records<T>::write(Writer& out, const HierarchicalMap<T>& matrix) {
  const H2Matrix<T>& compressed = *matrix.compressed;
  const ClusterBases<T>& bases = compressed.blocks.bases();
  const Both<DofRange> telling = telling_dofs(compressed);
  write_kernel(out, *compressed.kernel, telling[0], telling[1]);
  // The columns may share the rows' tree, then their dofs too, then their bases too.
  const Index shared = Index{compressed.side(0).tree == compressed.side(1).tree} +
                       Index{compressed.side(0).dofs == compressed.side(1).dofs} +
                       Index{bases[0] == bases[1]};
  const bool has_cones = compressed.is_directional();
  out.integer(shared + (has_cones ? kHasCones : 0));
  out.array(compressed.side(0).metric);
  for (const int side : {0, 1}) {
    if (side == 0 || shared < 1) write_tree(out, bases[side]->tree());
    if (side == 0 || shared < 2) write_dofs(out, *compressed.side(side).dofs);
    if (side == 0 || shared < 3) write_bases(out, *bases[side], has_cones);
  }
  out.integer(size_of(compressed.blocks.block_rows()));
  for (const BlockRow<T>& block_row : compressed.blocks.block_rows()) {
    write_node(out, block_row.target);
    out.integer(size_of(block_row.sources));
    for (const Node source : block_row.sources) write_node(out, source);
    out.flag(block_row.mirrored);
    out.flag(block_row.is_stored());
    if (block_row.is_stored()) write_stored(out, block_row.values);
  }
  out.real(compressed.tol);
  out.bytes(&compressed.seed, sizeof compressed.seed);
  out.flag(compressed.near_is_hosts);
  out.flag(compressed.is_symmetric);
  const FarField<T>* const other = compressed.others.empty() ? nullptr : compressed.others[0].get();
  const auto* const shared_field = dynamic_cast<const SharedFarField<T>*>(other);
  const auto* const demodulated = dynamic_cast<const DemodulatedFarField*>(other);
  out.integer((compressed.is_local ? kVanishes : 0) + (shared_field ? kShares : 0) +
              (demodulated ? kDemodulates : 0) + (compressed.blocks.rounded ? kRounds : 0));
  if (shared_field) LatticeRecords<T>::write(out, *shared_field);
  if (demodulated) write_demodulated(out, *demodulated);
  out.real(compressed.error);
  out.array(compressed.rough);
  if (compressed.blocks.rounded) out.real(compressed.blocks.rounded->traits().rounding);
  out.array(matrix.diagonal);
  out.flag(matrix.correction != nullptr);
  if (matrix.correction) write_sparse(out, *matrix.correction);
  write_report(out, matrix.report);
}

template <class T>
Loaded<HierarchicalMap<T>> H2Records<T>::read_matrix(Reader& in, const KernelRecord<T>& record) {
  const Index layout = in.integer(in.version() > 1 ? 3 + kHasCones : 3);
  const Index shared = layout % kHasCones;
  const Both<int> components = record.kernel->traits().components;
  require(shared < 2 || components[0] == components[1], "the two sides cannot be the same");
  ClusterBases<T> bases;
  ClusteredDofs ordered;
  if (in.version() > 1) ordered.metric = in.array<double>();
  const Index weights = size_of(ordered.metric);
  require(weights == 0 || (weights == Index{record.dim} * record.dim &&
                           largest(as_column(ordered.metric.data(), weights)) <= 2),
          "the metric does not fit the points");
  for (const int side : {0, 1}) {
    if (side == 0 || shared < 1) ordered.tree = read_tree(in);
    if (side == 0 || shared < 2)
      ordered.dofs =
          std::make_shared<Dofs>(read_dofs(in, record.kernel->traits(), side, record.dim));
    require(ordered.dofs->size() == (*ordered.tree)[0].size, "a tree does not fit its dofs");
    bases[side] =
        side == 1 && shared == 3 ? bases[0] : read_bases<T>(in, ordered, layout >= kHasCones);
  }
  std::vector<BlockRow<T>> block_rows(in.count(5 * kWord));
  for (BlockRow<T>& block_row : block_rows) block_row = read_block_row(in, bases);
  const double tol = in.real();
  const std::uint64_t seed = in.bits();
  const bool near_is_hosts = in.flag();
  const bool is_symmetric = in.flag();
  const Index form = in.version() > 1 ? in.integer(2 * kRounds - 1) : 0;
  require(form % kRounds <= kVanishes + (kIsComplex<T> ? kDemodulates : kShares) &&
              (in.version() > 2 || form < kDemodulates),
          "the far field is of no known kind");
  const bool is_local = (form & kVanishes) != 0;
  std::shared_ptr<const FarField<T>> far;
  if ((form & kShares) != 0) far = LatticeRecords<T>::read(in, record.kernel->traits(), bases);
  if constexpr (kIsComplex<T>) {
    if ((form & kDemodulates) != 0) far = read_demodulated(in, bases);
  }
  const double error = in.version() > 1 ? in.real() : -1;
  require_tolerance(tol);
  require(!is_symmetric || shared == 3, "a symmetric matrix has two sides");
  bool needs_kernel = far && far->needs_kernel();
  for (const BlockRow<T>& block_row : block_rows) {
    needs_kernel = needs_kernel || !block_row.is_stored();
    require(block_row.is_stored() || !near_is_hosts || !block_row.is_near(),
            "the near field is missing");
  }
  auto compressed =
      std::make_shared<H2Matrix<T>>(H2Matrix<T>{record.kernel,
                                                H2Blocks<T>(std::move(block_rows), bases),
                                                {},
                                                tol,
                                                seed,
                                                near_is_hosts,
                                                is_symmetric,
                                                is_local,
                                                error});
  if (far) compressed->others.push_back(far);
  compressed->rough = in.version() > 2 ? in.array<ClusterPair>() : guess_rough_blocks(*compressed);
  require(std::is_sorted(compressed->rough.begin(), compressed->rough.end()),
          "the rough blocks are out of order");
  if ((form & kRounds) != 0) {
    const double allowed = in.real();
    require(allowed >= kLeastRounding && allowed < 1, "the rounding is out of range");
    compressed->blocks.rounded = record.kernel->rounded(allowed);
  }
  std::vector<T> diagonal = in.array<T>();
  std::shared_ptr<const Sparse<T>> correction;
  if (in.version() > 1 && in.flag())
    correction = read_sparse<T>(in, bases[0]->tree()[0].size, bases[1]->tree()[0].size);
  auto matrix = std::make_shared<HierarchicalMap<T>>(std::move(compressed), std::move(diagonal),
                                                     std::move(correction));
  matrix->report = read_report(in);
  if (in.version() < 3) matrix->report.steps = {summary_of(*matrix)};
  return {std::move(matrix), needs_kernel};
}

template struct H2Records<double>;
template struct H2Records<Complex>;

}  // namespace sixlr::detail
