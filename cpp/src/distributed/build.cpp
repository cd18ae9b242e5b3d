// The build on many processes. Each owns the subtree of one region, and runs the steps of one
// machine on it; its skeletons are also chosen against samples of the other regions.
#include "base/access.hpp"
#include "base/require.hpp"
#include "compress/blocks.hpp"
#include "compress/driver.hpp"
#include "distributed/distributed_map.hpp"
#include "distributed/exact_sums.hpp"
#include "distributed/far_samples.hpp"
#include "distributed/memory_share.hpp"
#include "distributed/remote_cones.hpp"
#include "distributed/rough_off_diagonal.hpp"
#include "distributed/tuning.hpp"
#include "verify/near_estimates.hpp"

namespace sixlr::detail {
namespace {

void list_numbers(const Formula& formula, std::vector<double>& numbers) {
  numbers.push_back(formula.id);
  extend(numbers, formula.parameters);
  for (const Formula& operand : formula.operands) list_numbers(operand, numbers);
}

template <class T>
void require_same_problem(const Evaluator<T>& kernel, double tol,
                          const HierarchicalOptions<T>& options, const Communicator& comm) {
  std::vector<double> numbers;
  list_numbers(kernel.formula().value_or(Formula{-1, {}}), numbers);
  const char* name = "the kernel";
  comm.require_same({{"the kernel's type, real or complex,", kIsComplex<T>},
                     {name, static_cast<double>(numbers.size())},
                     {name, kernel.traits().dim},
                     {name, kernel.traits().by_index},
                     {name, kernel.traits().symmetric},
                     {name, static_cast<double>(kernel.traits().cost)},
                     {name, kernel.traits().translation_invariant},
                     {name, kernel.traits().radial},
                     {name, kernel.traits().wavenumber},
                     {name, kernel.traits().damping},
                     {name, kernel.traits().components[0]},
                     {name, kernel.traits().components[1]},
                     {"tol", tol},
                     {"leaf_size", static_cast<double>(options.leaf_size.value_or(0))},
                     {"eta", options.eta.value_or(0)},
                     {"store", options.store ? static_cast<double>(*options.store) : -1},
                     {"whether near is given", static_cast<bool>(options.near_field)},
                     {"whether near is symmetric", options.near_options.symmetric}});
  // Only now is it certain that all processes have as many.
  std::vector<Communicator::Setting> parameters;
  parameters.reserve(numbers.size());
  for (const double value : numbers) parameters.push_back({name, value});
  comm.require_same(parameters);
}

template <class T>
class OtherRegions final : public OtherProcesses<T> {
 public:
  using typename OtherProcesses<T>::Choose;

  explicit OtherRegions(const Communicator& comm) : comm_(comm) {}

  [[nodiscard]] std::shared_ptr<const RemoteFarField<T>> remote() const { return remote_; }

  // Trees that are not pruned keep their numbers, and so their rough blocks.
  void follow(const Layout& layout, Context<T>& context) override {
    remote_.reset();
    const bool coincident_is_admissible = context.plan.coincident_is_admissible;
    std::vector<LocallyEssentialTree> before = std::exchange(trees_, {});
    for (int side = 0; side < (context.plan.symmetric ? 1 : 2); ++side) {
      LocallyEssentialTree& tree =
          trees_.emplace_back(side, *layout.geometries[side], *layout.geometries[1 - side],
                              coincident_is_admissible, trees_are_whole_, comm_, context.run);
      if (!before.empty()) tree.rough = std::move(before[side].rough);
      if (!tree.rough.empty())
        tree.repartition(*layout.geometries[side], coincident_is_admissible, context.run);
      if (!before.empty()) continue;
      for (const Tree::Cluster& cluster : layout.geometries[side]->clusters)
        expected_ranks_[side].push_back(
            std::min(cluster.size, tuning::kRankGrowth * context.plan.rank_guess));
    }
  }

  [[nodiscard]] Both<std::vector<OppositeBlocks>> partition() const override {
    Both<std::vector<OppositeBlocks>> parts;
    for (const LocallyEssentialTree& tree : trees_)
      parts[tree.side] = {{&tree.geometry, &tree.pairs}};
    return parts;
  }

  bool find_rough_blocks(const RoughSearch<T>& search, Roughness roughness,
                         const std::vector<Index>& suspect_rows, const Layout& layout,
                         Context<T>& context) override {
    if (!std::exchange(trees_are_whole_, true)) follow(layout, context);
    return hold_rough_off_diagonal(search, layout.sides[1], roughness, suspect_rows, trees_, comm_,
                                   context.run);
  }

  std::optional<ClusterBases<T>> compress(const Choose& choose, const BothCones& cones,
                                          const SkeletonGoal& goal, const Findings& findings,
                                          Context<T>& context) override {
    remote_.reset();
    std::optional<ClusterBases<T>> bases = choose_bases(choose, cones, goal, findings, context);
    if (!bases) return bases;
    const std::vector<Pair> pairs =
        findings.layout.has_cones
            ? agree_on_cones(trees_.front(), trees_.back(), *cones[0], *cones[1], comm_)
            : trees_[0].pairs;
    Ghosts<T> ghosts = fetch_ghosts(trees_[0], pairs, *(*bases)[1], context.numbers[1], comm_);
    const ClusterBases<T> sides{(*bases)[0], ghosts.bases};
    H2Blocks<T> blocks(make_block_rows(ghosts.pairs, false, false, sides), sides);
    store_couplings(blocks, goal.in_float32, findings.layout, context);
    remote_ =
        std::make_shared<RemoteFarField<T>>(std::move(blocks), std::move(ghosts.scatter), comm_);
    ghost_pairs_ = std::move(ghosts.pairs);
    ghost_numbers_ = std::move(ghosts.numbers);
    return bases;
  }

  double add_near(Context<T>& context) override {
    H2Blocks<T>& blocks = remote_->blocks;
    std::vector<BlockRow<T>> near =
        near_block_rows(ghost_pairs_, blocks.bases(), false, ghost_numbers_, context);
    const double norm = estimate_norm(near, blocks.bases(), context.kernel, context.run);
    blocks = std::move(blocks).with(std::move(near));
    return norm;
  }

  [[nodiscard]] FarFields<T> far_fields() const override {
    return FarFields<T>(remote_ ? 1 : 0, remote_.get());
  }

  [[nodiscard]] std::unique_ptr<TrueRows<T>> complete(const TrueRows<T>& own) const override {
    return std::make_unique<DistributedRows<T>>(own, trees_, comm_);
  }

 private:
  /// Raises the expected ranks to those found, and tells whether these call for many more samples.
  bool outgrew(const ClusterBasis<T>& bases, int side, const std::vector<Index>& fetched,
               const Viewpoint& own, const SkeletonGoal& goal) {
    std::vector<Index> found(bases.tree().size());
    for (Index c = 0; c < size_of(found); ++c) {
      for (Index cone = 0; cone < bases.cones(c); ++cone)
        found[c] = std::max(found[c], bases.size(Node::skeleton(c, cone)));
      Index& expected = expected_ranks_[side][c];
      if (found[c] > expected) expected = scaled(found[c], tuning::kGrowth);
    }
    const std::vector<Index> wanted = samples_needed(trees_[side], own, found, goal);
    return !std::equal(wanted.begin(), wanted.end(), fetched.begin(),
                       [](Index want, Index have) { return want <= tuning::kSlack * have; });
  }

  /// Fetches samples of the other regions, and again while the ranks found call for many more.
  std::optional<ClusterBases<T>> choose_bases(const Choose& choose, const BothCones& cones,
                                              const SkeletonGoal& goal, const Findings& findings,
                                              Context<T>& context) {
    auto viewpoint = [&](int side) {
      return Viewpoint{findings.layout.sides[side], *findings.layout.geometries[side],
                       context.sampler(findings, 1 - side), *cones[side]};
    };
    for (int fetches = 1;; ++fetches) {
      Both<std::vector<Index>> counts;
      Both<std::optional<FarSamples>> samples;
      Both<std::vector<const FarFieldSampler*>> samplers;
      for (const LocallyEssentialTree& tree : trees_) {
        const int side = tree.side;
        const Viewpoint own = viewpoint(side);
        counts[side] = samples_needed(tree, own, expected_ranks_[side], goal);
        samples[side].emplace(tree, own, counts[side], context.kernel.traits().by_index,
                              context.random.bits(), comm_, context.run);
        samplers[side] = {samples[side]->sampler()};
      }
      std::optional<ClusterBases<T>> bases = choose(std::move(samplers));
      bool starved = false;
      for (int side = 0; bases && side < size_of(trees_); ++side)
        starved = outgrew(*(*bases)[side], side, counts[side], viewpoint(side), goal) || starved;
      if (!comm_.any(starved) || fetches == tuning::kMostRetries) return bases;
    }
  }

  const Communicator& comm_;
  std::vector<LocallyEssentialTree> trees_;  // The rows', and the columns' unless it is symmetric.
  bool trees_are_whole_ = false;
  Both<std::vector<Index>> expected_ranks_;  // For each cluster.
  std::shared_ptr<RemoteFarField<T>> remote_;
  std::vector<Pair> ghost_pairs_;
  std::vector<Index> ghost_numbers_;
};

}  // namespace

template <class T>
mpi::Hierarchical<T> distributed_hierarchical(std::shared_ptr<const Network> network,
                                              const Kernel<T>& kernel, const Side& x, const Side& y,
                                              double tol, const HierarchicalOptions<T>& options) {
  const Communicator comm(std::move(network));
  std::shared_ptr<DistributedMatrix<T>> matrix;
  comm.together([&] {
    Run run(options);
    const MemoryShare share = share_memory(comm);
    require_options(tol, options);
    const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
    auto dofs_of = [&](int which, const Side& side, const char* name) {
      const bool is_empty = !Access::quadrature(side) && Access::points(side).rows == 0;
      return is_empty ? Dofs() : make_dofs(evaluator->traits(), which, side, name);
    };
    Both<Dofs> given{dofs_of(0, x, "X"), dofs_of(1, y, "Y")};
    require_same_problem(*evaluator, tol, options, comm);

    run.begin("sorting the points");
    LocalPart local = distribute(std::move(given), comm);
    std::vector<T> diagonal = checked_diagonal(options.diagonal, local.distribution);
    auto correction = DistributedSparse<T>::of(options.correction, local.distribution);
    local.seed = Random(options.seed).bits() + comm.rank();
    OtherRegions<T> others(comm);
    Region& region = local;
    Built<T> built = build_matrix<T>(evaluator, std::move(region), tol, options, others, comm, run);
    matrix = std::make_shared<DistributedMatrix<T>>(local.distribution, options.threads,
                                                    std::move(built.compressed), others.remote());
    matrix->report = std::move(built.report);
    matrix->diagonal = std::move(diagonal);
    matrix->correction = std::move(correction);
  });
  return Access::wrap<mpi::Hierarchical<T>>(std::move(matrix));
}

SIXLR_INSTANTIATE(distributed_hierarchical);

}  // namespace sixlr::detail
