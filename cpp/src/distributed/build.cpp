// The build on many ranks. Each owns the subtree of one region, and runs the steps of one machine
// on it; its skeletons are also chosen against samples of the other regions.
#include "base/access.hpp"
#include "base/require.hpp"
#include "compress/refinement.hpp"
#include "distributed/distributed_map.hpp"
#include "distributed/exact_sums.hpp"
#include "distributed/far_samples.hpp"
#include "distributed/memory_share.hpp"
#include "distributed/remote_cones.hpp"
#include "distributed/rough_off_diagonal.hpp"
#include "distributed/tuning.hpp"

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
  // Only now is it certain that all ranks have as many.
  std::vector<Communicator::Setting> parameters;
  parameters.reserve(numbers.size());
  for (const double value : numbers) parameters.push_back({name, value});
  comm.require_same(parameters);
}

template <class T>
class DistributedBuilder final : public Builder<T> {
 public:
  DistributedBuilder(EvaluatorPtr<T> kernel, LocalPart& local, bool same_dofs, const Plan& plan,
                     const HierarchicalOptions<T>& options, const Communicator& comm, Run& run)
      : Builder<T>(std::move(kernel), std::move(local.dofs), same_dofs, plan, options,
                   Random(options.seed).bits() + comm.rank(), comm, run),
        comm_(comm) {
    for (const int side : {0, 1}) {
      numbers_[side] = take(local.numbers[side], this->side(side).tree->order());
      for (const Tree::Cluster& cluster : this->geometry(side).clusters)
        expected_ranks_[side].push_back(
            std::min(cluster.size, tuning::kRankGrowth * plan.rank_guess));
    }
    fetch_essential_trees();
  }

  [[nodiscard]] std::shared_ptr<const OffDiagonal<T>> off_diagonal() const { return off_diagonal_; }

  bool compress(const SkeletonGoal& goal) override {
    off_diagonal_.reset();
    this->drop_blocks();
    auto shared = this->share_far_field(goal);
    Both<std::vector<OppositeBlocks>> beyond;
    for (const LocallyEssentialTree& remote : remotes_)
      beyond[remote.side] = {{&remote.geometry, &remote.pairs}};
    const BothCones cones = this->divide_far_field(std::move(beyond));
    const std::optional<ClusterBases<T>> bases = choose_bases_together(goal, cones);
    if (!bases) return false;
    this->set_far_field(*bases, cones, std::move(shared));
    const std::vector<Pair> pairs =
        this->is_directional()
            ? agree_on_cones(remotes_.front(), remotes_.back(), *cones[0], *cones[1], comm_)
            : remotes_[0].pairs;
    Ghosts<T> ghosts = fetch_ghosts(remotes_[0], pairs, *(*bases)[1], numbers_[1], comm_);
    off_diagonal_ = std::make_shared<OffDiagonal<T>>(
        OffDiagonal<T>{this->far_field(ghosts.pairs, {(*bases)[0], ghosts.bases}, false),
                       std::move(ghosts.scatter)});
    ghost_pairs_ = std::move(ghosts.pairs);
    ghost_numbers_ = std::move(ghosts.numbers);
    return true;
  }

  void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose) override {
    off_diagonal_->apply(this->blocks(), in, out, transpose, this->kernel(), comm_, this->run());
  }

  Both<double> subtract_exact(int side, const Sample& rows, ConstMatrixRef<T> vectors,
                              MatrixRef<T> sums, double unit) override {
    return subtract_exact_together(this->sampled_rows(side, rows), rows, this->sides(),
                                   remotes_[side], this->scales(1 - side), vectors, sums, unit,
                                   this->kernel(), comm_, this->run());
  }

  double add_near(bool checks_all) override {
    const double own = Builder<T>::add_near(checks_all);
    H2Blocks<T>& blocks = off_diagonal_->blocks;
    return std::hypot(
        own, this->join_near(this->near_field(ghost_pairs_, blocks.bases(), false, ghost_numbers_),
                             blocks));
  }

  [[nodiscard]] double work() const override {
    return Builder<T>::work() + off_diagonal_->blocks.entries();
  }

 private:
  using typename Builder<T>::BothCones;

  [[nodiscard]] const std::vector<Index>& numbers(int side) const override {
    return numbers_[side];
  }

  void fetch_essential_trees() {
    remotes_.clear();
    for (int side = 0; side < (this->plan().symmetric ? 1 : 2); ++side) {
      remotes_.emplace_back(side, this->geometry(side), this->geometry(1 - side),
                            this->plan().coincident_is_admissible, trees_are_whole_, comm_,
                            this->run());
    }
  }

  void repartition() override {
    Builder<T>::repartition();
    // Trees that are not pruned keep their numbers, but their admissible gaps may have changed.
    std::vector<LocallyEssentialTree> before = std::move(remotes_);
    fetch_essential_trees();
    for (LocallyEssentialTree& remote : remotes_) {
      remote.rough = std::move(before[remote.side].rough);
      if (!remote.rough.empty())
        remote.repartition(this->geometry(remote.side), this->plan().coincident_is_admissible,
                           this->run());
    }
  }

  bool hold_rough_blocks_beyond(Roughness roughness, const std::vector<Index>& rows) override {
    if (!std::exchange(trees_are_whole_, true)) fetch_essential_trees();
    return hold_rough_off_diagonal(this->rough_search(), this->side(1), roughness, rows, remotes_,
                                   comm_, this->run());
  }

  Viewpoint viewpoint(int side, const BothCones& cones) {
    return {this->side(side), this->geometry(side), this->sampler(1 - side), *cones[side]};
  }

  /// Raises the expected ranks to those found, and tells whether these call for many more samples.
  bool outgrew(const ClusterBasis<T>& bases, int side, const std::vector<Index>& fetched,
               const Viewpoint& own, const SkeletonGoal& goal) {
    std::vector<Index> found(bases.tree().size());
    for (Index c = 0; c < size_of(found); ++c) {
      for (Index cone = 0; cone < bases.cones(c); ++cone)
        found[c] = std::max(found[c], bases.size(Node::skeleton(c, cone)));
      Index& expected = expected_ranks_[side][c];
      if (found[c] > expected) expected = scaled(found[c], tuning::kRefetchedRank);
    }
    const std::vector<Index> wanted = samples_needed(remotes_[side], own, found, goal);
    return !std::equal(wanted.begin(), wanted.end(), fetched.begin(), [](Index want, Index have) {
      return want <= tuning::kWorthRefetching * have;
    });
  }

  std::optional<ClusterBases<T>> choose_bases_together(const SkeletonGoal& goal,
                                                       const BothCones& cones) {
    for (int fetches = 1;; ++fetches) {
      Both<std::vector<Index>> counts;
      Both<std::optional<FarSamples>> samples;
      Both<std::vector<const FarFieldSampler*>> beyond;
      for (const LocallyEssentialTree& remote : remotes_) {
        const int side = remote.side;
        const Viewpoint own = viewpoint(side, cones);
        counts[side] = samples_needed(remote, own, expected_ranks_[side], goal);
        samples[side].emplace(remote, own, counts[side], this->kernel().traits().by_index,
                              this->random().bits(), comm_, this->run());
        beyond[side] = {samples[side]->sampler()};
      }
      std::optional<ClusterBases<T>> bases = this->choose_bases(goal, cones, std::move(beyond));
      bool starved = false;
      for (int side = 0; bases && side < size_of(remotes_); ++side)
        starved =
            outgrew(*(*bases)[side], side, counts[side], viewpoint(side, cones), goal) || starved;
      if (!comm_.any(starved) || fetches == tuning::kMostFetches) return bases;
    }
  }

  const Communicator& comm_;
  Both<std::vector<Index>> numbers_;  // For each position, in the whole matrix.
  std::vector<LocallyEssentialTree>
      remotes_;  // The rows', and the columns' unless they are the same.
  bool trees_are_whole_ = false;
  Both<std::vector<Index>> expected_ranks_;  // For each cluster.
  std::shared_ptr<OffDiagonal<T>> off_diagonal_;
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
    EvaluatorPtr<T> evaluator = Access::impl(kernel);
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
    const double excess = distance_excess(
        local.dim, comm.maximum(static_cast<double>(local.dofs[0].size() * local.dofs[1].size())));
    evaluator = fit_kernel(
        evaluator, {{&local.dofs[0].points, &local.dofs[1].points}, {}, &comm, excess}, tol);
    const Plan plan =
        make_plan(*evaluator, local.dim, local.points_per_entry, local.same_sides, tol, options);
    const bool same = local.same_sides || same_dofs(local.dofs[0], local.dofs[1]);
    DistributedBuilder<T> builder(evaluator, local, same, plan, options, comm, run);
    Built<T> built = build_checked(builder);
    matrix = std::make_shared<DistributedMatrix<T>>(
        local.distribution, options.threads, std::move(built.compressed), builder.off_diagonal());
    matrix->report = std::move(built.report);
    matrix->diagonal = std::move(diagonal);
    matrix->correction = std::move(correction);
  });
  return Access::wrap<mpi::Hierarchical<T>>(std::move(matrix));
}

template mpi::Hierarchical<double> distributed_hierarchical(std::shared_ptr<const Network>,
                                                            const Kernel<double>&, const Side&,
                                                            const Side&, double,
                                                            const HierarchicalOptions<double>&);
template mpi::Hierarchical<Complex> distributed_hierarchical(std::shared_ptr<const Network>,
                                                             const Kernel<Complex>&, const Side&,
                                                             const Side&, double,
                                                             const HierarchicalOptions<Complex>&);

}  // namespace sixlr::detail
