// The build on many ranks. Each owns the subtree of one region, and runs the steps of one machine
// on it; their skeletons also face samples of the other regions.
#include "base/access.hpp"
#include "base/require.hpp"
#include "distributed/exact_sums.hpp"
#include "distributed/far_samples.hpp"
#include "distributed/rough_border.hpp"
#include "distributed/spread.hpp"
#include "hierarchical/refinement.hpp"

namespace sixlr::detail {
namespace {

template <class T>
void require_same_problem(const Evaluator<T>& kernel, double tol,
                          const HierarchicalOptions<T>& options, const Team& team) {
  const Formula formula = kernel.formula() == nullptr ? Formula{{}, 0} : *kernel.formula();
  const char* name = "the kernel";
  team.require_same({{"the kernel's type, real or complex,", kIsComplex<T>},
                     {name, static_cast<double>(formula.shape)},
                     {name, formula.factor},
                     {name, formula.a},
                     {name, formula.b},
                     {name, kernel.traits().by_index},
                     {name, kernel.traits().symmetric},
                     {"tol", tol},
                     {"store", options.store ? static_cast<double>(*options.store) : -1},
                     {"whether near is given", static_cast<bool>(options.near_field)},
                     {"whether near is symmetric", options.near_options.symmetric}});
}

template <class T>
class SpreadBuilder final : public Builder<T> {
 public:
  SpreadBuilder(EvaluatorPtr<T> kernel, Share& share, bool same_sites, const Plan& plan,
                const HierarchicalOptions<T>& options, const Team& team, Run& run)
      : Builder<T>(std::move(kernel), std::move(share.sites), same_sites, plan, options,
                   Random(options.seed).bits() + team.rank(), team, run),
        team_(team) {
    constexpr Index kRankGrowth = 3;  // From the leaves to the largest clusters.
    for (const int side : {0, 1}) {
      numbers_[side] = take(share.numbers[side], this->side(side).tree->order());
      for (const Tree::Cluster& cluster : this->layout(side).clusters)
        expected_ranks_[side].push_back(std::min(cluster.size, kRankGrowth * plan.rank_guess));
    }
    find_frontiers();
  }

  [[nodiscard]] std::shared_ptr<const Border<T>> border() const { return border_; }

  bool compress(const SkeletonGoal& goal) override {
    border_.reset();
    this->set_far_field(std::nullopt);
    const std::optional<BasesPair<T>> bases = choose_bases_together(goal);
    if (!bases) return false;
    this->set_far_field(bases);
    Ghosts<T> ghosts = fetch_ghosts(frontiers_[0], *(*bases)[1], numbers_[1], team_);
    border_ = std::make_shared<Border<T>>(
        Border<T>{this->far_field(ghosts.pairs, {(*bases)[0], ghosts.bases}, false),
                  std::move(ghosts.route)});
    ghost_pairs_ = std::move(ghosts.pairs);
    ghost_numbers_ = std::move(ghosts.numbers);
    return true;
  }

  void apply(Block<T> in, Block<T> out, bool transpose) override {
    border_->apply(this->field(), in, out, transpose, this->kernel(), team_, this->run());
  }

  Both<double> subtract_exact(int side, const Sample& rows, Block<T> vectors, Block<T> sums,
                              double unit) override {
    return subtract_exact_together(this->probe_for(side, rows), rows, this->sides(),
                                   frontiers_[side], this->scales(1 - side), vectors, sums, unit,
                                   this->kernel(), team_, this->run());
  }

  double add_near(bool checks_all) override {
    const double own = Builder<T>::add_near(checks_all);
    Field<T>& field = border_->field;
    return std::hypot(
        own, this->join_near(this->near_field(ghost_pairs_, field.bases(), false, ghost_numbers_),
                             field));
  }

  [[nodiscard]] double work() const override {
    return Builder<T>::work() + border_->field.entries();
  }

 private:
  [[nodiscard]] const std::vector<Index>& numbers(int side) const override {
    return numbers_[side];
  }

  void find_frontiers() {
    frontiers_.clear();
    for (int side = 0; side < (this->plan().symmetric ? 1 : 2); ++side) {
      frontiers_.emplace_back(side, this->layout(side), this->layout(1 - side),
                              this->plan().coincident_is_far, frontiers_are_whole_, team_,
                              this->run());
    }
  }

  void repartition() override {
    Builder<T>::repartition();
    // A whole outline keeps its numbers, but the clearances in it may have changed.
    std::vector<Frontier> before = std::move(frontiers_);
    find_frontiers();
    for (Frontier& frontier : frontiers_) {
      frontier.rough = std::move(before[frontier.side].rough);
      if (!frontier.rough.empty())
        frontier.repartition(this->layout(frontier.side), this->plan().coincident_is_far,
                             this->run());
    }
  }

  bool hold_rough_blocks_beyond(Roughness roughness, const std::vector<Index>& rows) override {
    if (!std::exchange(frontiers_are_whole_, true)) find_frontiers();
    return hold_rough_border(this->own_search(), this->side(1), roughness, rows, frontiers_, team_,
                             this->run());
  }

  Viewpoint viewpoint(int side) {
    return {this->side(side), this->layout(side), this->sampler(1 - side), this->pairs()};
  }

  /// Raises the expected ranks to those found, and tells whether these call for many more samples.
  bool outgrew(const Bases<T>& bases, int side, const std::vector<Index>& fetched,
               const SkeletonGoal& goal) {
    std::vector<Index> found;
    for (const Interpolation<T>& basis : bases.interpolations()) {
      Index& expected = expected_ranks_[side][found.size()];
      if (basis.rank() > expected) expected = scaled(basis.rank(), 1.5);
      found.push_back(basis.rank());
    }
    const std::vector<Index> wanted =
        samples_needed(frontiers_[side], viewpoint(side), found, goal);
    return !std::equal(wanted.begin(), wanted.end(), fetched.begin(),
                       [](Index want, Index have) { return want <= 2 * have; });
  }

  std::optional<BasesPair<T>> choose_bases_together(const SkeletonGoal& goal) {
    constexpr int kMostFetches = 4;
    for (int fetches = 1;; ++fetches) {
      Both<std::vector<Index>> counts;
      Both<std::optional<FarSamples>> samples;
      Both<std::vector<Opposite>> beyond;
      for (const Frontier& frontier : frontiers_) {
        const int side = frontier.side;
        const Viewpoint own = viewpoint(side);
        counts[side] = samples_needed(frontier, own, expected_ranks_[side], goal);
        samples[side].emplace(frontier, own, counts[side], this->kernel().traits().by_index,
                              this->random().bits(), team_, this->run());
        if (const FarField* field = samples[side]->field())
          beyond[side].push_back({field, &frontier.pairs});
      }
      std::optional<BasesPair<T>> bases = this->choose_bases(goal, std::move(beyond));
      bool starved = false;
      for (int side = 0; bases && side < size_of(frontiers_); ++side)
        starved = outgrew(*(*bases)[side], side, counts[side], goal) || starved;
      if (!team_.any(starved) || fetches == kMostFetches) return bases;
    }
  }

  const Team& team_;
  Both<std::vector<Index>> numbers_;  // For each position, in the whole matrix.
  std::vector<Frontier> frontiers_;   // The rows', and the columns' unless they are the same.
  bool frontiers_are_whole_ = false;
  Both<std::vector<Index>> expected_ranks_;  // For each cluster.
  std::shared_ptr<Border<T>> border_;
  std::vector<Pair> ghost_pairs_;
  std::vector<Index> ghost_numbers_;
};

}  // namespace

template <class T>
mpi::Hierarchical<T> spread_hierarchical(std::shared_ptr<const Network> network,
                                         const Kernel<T>& kernel, const Side& x, const Side& y,
                                         double tol, const HierarchicalOptions<T>& options) {
  const Team team(std::move(network));
  std::shared_ptr<SpreadMatrix<T>> matrix;
  team.together([&] {
    Run run(options);
    require_tolerance(tol);
    const EvaluatorPtr<T>& evaluator = Access::impl(kernel);
    auto sites_of = [&](const Side& side, const char* name) {
      const bool is_empty = !Access::quadrature(side) && Access::points(side).rows == 0;
      return is_empty ? Sites() : make_sites(evaluator->traits(), side, name);
    };
    Both<Sites> given{sites_of(x, "X"), sites_of(y, "Y")};
    require_same_problem(*evaluator, tol, options, team);

    run.begin("sorting the points");
    Share share = take_share(std::move(given), team);
    std::vector<T> diagonal = checked_diagonal(options.diagonal, share.split);
    const Plan plan =
        make_plan(*evaluator, share.dim, share.atoms_per_entry, share.same_sides, tol, options);
    const bool same = share.same_sides || same_sites(share.sites[0], share.sites[1]);
    SpreadBuilder<T> builder(evaluator, share, same, plan, options, team, run);
    Built<T> built = build_checked(builder);
    matrix = std::make_shared<SpreadMatrix<T>>(share.split, options.threads,
                                               std::move(built.compressed), builder.border());
    matrix->report = std::move(built.report);
    matrix->diagonal = std::move(diagonal);
  });
  return Access::wrap<mpi::Hierarchical<T>>(std::move(matrix));
}

template mpi::Hierarchical<double> spread_hierarchical(std::shared_ptr<const Network>,
                                                       const Kernel<double>&, const Side&,
                                                       const Side&, double,
                                                       const HierarchicalOptions<double>&);
template mpi::Hierarchical<Complex> spread_hierarchical(std::shared_ptr<const Network>,
                                                        const Kernel<Complex>&, const Side&,
                                                        const Side&, double,
                                                        const HierarchicalOptions<Complex>&);

}  // namespace sixlr::detail
