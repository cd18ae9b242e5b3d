#include "dense/algebra.hpp"
#include "io/objects.hpp"

namespace sixlr::detail {
namespace {

constexpr Index kWord = sizeof(Index);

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
std::vector<Interpolation<T>> read_interpolations(Reader& in, const Tree& tree) {
  std::vector<Interpolation<T>> interpolations(tree.size());
  for (Interpolation<T>& basis : interpolations) {
    basis.order = in.array<std::int32_t>();
    basis.coefficients = in.matrix<T>();
    require(is_permutation(basis.order) && basis.rank() + basis.coefficients.cols == basis.size(),
            "a basis is not an interpolation");
  }
  return interpolations;
}

template <class T>
Strip<T> read_strip(Reader& in, const BasesPair<T>& bases) {
  auto read_node = [&](int side) {
    const Node node{in.integer(2 * bases[side]->tree().size() - 1)};
    require(bases[side]->size(node) > 0 &&
                (node.is_skeleton() || bases[side]->tree()[node.cluster()].is_leaf()),
            "a block has no rows or columns");
    return node;
  };
  Strip<T> strip;
  strip.target = read_node(0);
  strip.sources.resize(in.count(kWord));
  for (Node& source : strip.sources) source = read_node(1);
  strip.mirrored = in.flag();
  require(!strip.sources.empty() && (!strip.mirrored || bases[0] == bases[1]),
          "a strip does not fit its matrix");
  for (const Node source : strip.sources)
    require(is_near({strip.target, source}) == strip.is_near(), "a strip is both near and far");
  if (in.flag()) strip.values = in.matrix<T>(bases[0]->size(strip.target), strip.width(*bases[1]));
  return strip;
}

/// Where the kernel is largest, and so most telling, but not where the host's near field stands in.
template <class T>
Both<SiteRange> telling_sites(const Compressed<T>& compressed) {
  const BasesPair<T>& bases = compressed.field.bases();
  for (const Strip<T>& strip : compressed.field.strips()) {
    if (strip.is_near() && compressed.near_is_hosts) continue;
    return {bases[0]->sites(strip.target), bases[1]->sites(strip.sources.front())};
  }
  return {SiteRange(*compressed.side(0).sites, 0, 0), SiteRange(*compressed.side(1).sites, 0, 0)};
}

}  // namespace

template <class T>
void WholeRecords<T>::write(Writer& out, const HierarchicalMap<T>& matrix) {
  const Compressed<T>& compressed = *matrix.compressed;
  const BasesPair<T>& bases = compressed.field.bases();
  const Both<SiteRange> telling = telling_sites(compressed);
  write_kernel(out, *compressed.kernel, telling[0], telling[1]);
  // The columns may share the rows' tree, then their sites too, then their bases too.
  const Index shared = Index{compressed.side(0).tree == compressed.side(1).tree} +
                       Index{compressed.side(0).sites == compressed.side(1).sites} +
                       Index{bases[0] == bases[1]};
  out.integer(shared);
  out.array(compressed.side(0).metric);
  for (const int side : {0, 1}) {
    if (side == 0 || shared < 1) write_tree(out, bases[side]->tree());
    if (side == 0 || shared < 2) write_sites(out, *compressed.side(side).sites);
    if (side == 1 && shared == 3) break;
    for (const Interpolation<T>& basis : bases[side]->interpolations()) {
      out.array(basis.order);
      out.matrix(basis.coefficients);
    }
  }
  out.integer(size_of(compressed.field.strips()));
  for (const Strip<T>& strip : compressed.field.strips()) {
    out.integer(strip.target.code);
    out.array(strip.sources);
    out.flag(strip.mirrored);
    out.flag(strip.values.rows > 0);
    if (strip.values.rows > 0) out.matrix(strip.values);
  }
  out.real(compressed.tol);
  out.bytes(&compressed.seed, sizeof compressed.seed);
  out.flag(compressed.near_is_hosts);
  out.flag(compressed.is_symmetric);
  out.flag(compressed.is_local);
  out.real(compressed.error);
  out.array(matrix.diagonal);
  write_report(out, matrix.report);
}

template <class T>
Loaded<HierarchicalMap<T>> WholeRecords<T>::read_matrix(Reader& in, const KernelRecord<T>& record) {
  const Index shared = in.integer(3);
  BasesPair<T> bases;
  Ordered ordered;
  if (in.version() > 1) ordered.metric = in.array<double>();
  const Index weights = size_of(ordered.metric);
  require(weights == 0 || (weights == Index{record.dim} * record.dim &&
                           largest(as_column(ordered.metric.data(), weights)) <= 2),
          "the metric does not fit the points");
  for (const int side : {0, 1}) {
    if (side == 0 || shared < 1) ordered.tree = read_tree(in);
    if (side == 0 || shared < 2)
      ordered.sites = std::make_shared<Sites>(read_sites(in, record.kernel->traits(), record.dim));
    require(ordered.sites->size() == (*ordered.tree)[0].size, "a tree does not fit its sites");
    bases[side] =
        side == 1 && shared == 3
            ? bases[0]
            : std::make_shared<const Bases<T>>(ordered, read_interpolations<T>(in, *ordered.tree));
  }
  std::vector<Strip<T>> strips(in.count(5 * kWord));
  for (Strip<T>& strip : strips) strip = read_strip(in, bases);
  const double tol = in.real();
  const std::uint64_t seed = in.bits();
  const bool near_is_hosts = in.flag();
  const bool is_symmetric = in.flag();
  const bool is_local = in.version() > 1 && in.flag();
  const double error = in.version() > 1 ? in.real() : -1;
  require_tolerance(tol);
  require(!is_symmetric || shared == 3, "a symmetric matrix has two sides");
  bool needs_kernel = false;
  for (const Strip<T>& strip : strips) {
    needs_kernel = needs_kernel || strip.values.rows == 0;
    require(strip.values.rows > 0 || !near_is_hosts || !strip.is_near(),
            "the near field is missing");
  }
  auto compressed = std::make_shared<Compressed<T>>(
      Compressed<T>{record.kernel, Field<T>(std::move(strips), bases), tol, seed, near_is_hosts,
                    is_symmetric, is_local, error});
  auto matrix = std::make_shared<HierarchicalMap<T>>(std::move(compressed), in.array<T>());
  matrix->report = read_report(in);
  return {std::move(matrix), needs_kernel};
}

template struct WholeRecords<double>;
template struct WholeRecords<Complex>;

}  // namespace sixlr::detail
