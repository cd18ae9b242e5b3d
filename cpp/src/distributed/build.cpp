// The build on many ranks. Each owns the subtree of one region, and runs the steps of one machine
// on it; their skeletons also face samples of the other regions.
#include "base/access.hpp"
#include "base/require.hpp"
#include "distributed/check.hpp"
#include "distributed/far_samples.hpp"
#include "distributed/spread.hpp"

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
class SpreadBuilder {
 public:
  SpreadBuilder(Builder<T>& builder, Share share)
      : builder_(builder), split_(std::move(share.split)), team_(split_.team) {
    for (const int side : {0, 1}) {
      numbers_[side] = take(share.numbers[side], builder.side(side).tree->order());
      if (side == 1 && builder.plan().symmetric) break;
      frontiers_.emplace_back(side, builder.layout(side), builder.layout(1 - side),
                              builder.plan().coincident_is_far, team_, builder.run());
      constexpr Index kRankGrowth = 3;  // From the leaves to the largest clusters.
      for (const Tree::Cluster& cluster : builder.layout(side).clusters)
        ranks_[side].push_back(std::min(cluster.size, kRankGrowth * builder.plan().rank_guess));
    }
  }

  std::shared_ptr<SpreadMatrix<T>> build(int threads) {
    const Plan& plan = builder_.plan();
    for (;;) {
      const BasesPair<T> bases = choose_bases();
      Field<T> own = builder_.far_field(builder_.pairs(), bases, plan.symmetric);
      Ghosts<T> ghosts = fetch_ghosts(frontiers_[0], *bases[1], numbers_[1], team_);
      const auto border = std::make_shared<Border<T>>(
          Border<T>{builder_.far_field(ghosts.pairs, {bases[0], ghosts.bases}, false),
                    std::move(ghosts.route)});

      builder_.run().begin("checking");
      FarError checked = check_together(builder_, frontiers_[0], own, *border, team_);
      if (!plan.symmetric)
        checked.include(check_together(builder_, frontiers_[1], own, *border, team_));
      if (builder_.refine(checked)) continue;

      const std::vector<Index>* row_numbers = numbers_.data();
      double near_norm2 = builder_.add_near(own, builder_.pairs(), plan.symmetric_near,
                                            {row_numbers, &numbers_[1]}, checked.unit);
      near_norm2 += builder_.add_near(border->field, ghosts.pairs, false,
                                      {row_numbers, &ghosts.numbers}, checked.unit);
      auto matrix = std::make_shared<SpreadMatrix<T>>(split_, threads,
                                                      builder_.finish(std::move(own)), border);
      const std::vector<double> sums =
          team_.sums({near_norm2, static_cast<double>(builder_.kernel().evaluations())});
      matrix->report.error = builder_.accept(checked, sums[0]);
      matrix->report.evaluations = static_cast<Index>(sums[1]);
      matrix->report.seconds = team_.maximum(builder_.run().seconds());
      return matrix;
    }
  }

 private:
  [[nodiscard]] Viewpoint viewpoint(int side) const {
    return {*builder_.side(side).tree, builder_.layout(side), builder_.sampler(1 - side),
            builder_.pairs()};
  }

  [[nodiscard]] std::vector<Index> needed(int side, const std::vector<Index>& ranks) const {
    return samples_needed(frontiers_[side], viewpoint(side), ranks, builder_.goal());
  }

  /// Raises the expected ranks to those found, and tells whether these call for many more samples.
  bool outgrew(const Bases<T>& bases, int side, const std::vector<Index>& fetched) {
    std::vector<Index> found;
    for (const Interpolation<T>& basis : bases.interpolations()) {
      Index& expected = ranks_[side][found.size()];
      if (basis.rank() > expected) expected = scaled(basis.rank(), 1.5);
      found.push_back(basis.rank());
    }
    const std::vector<Index> wanted = needed(side, found);
    return !std::equal(wanted.begin(), wanted.end(), fetched.begin(),
                       [](Index want, Index have) { return want <= 2 * have; });
  }

  BasesPair<T> choose_bases() {
    constexpr int kMostFetches = 4;
    for (int fetches = 1;; ++fetches) {
      Both<std::vector<Index>> counts;
      Both<std::optional<FarSamples>> samples;
      Both<std::vector<Opposite>> beyond;
      for (const Frontier& frontier : frontiers_) {
        const int side = frontier.side;
        counts[side] = needed(side, ranks_[side]);
        samples[side].emplace(frontier, viewpoint(side), counts[side],
                              builder_.kernel().traits().by_index, builder_.random().bits(), team_,
                              builder_.run());
        if (const FarField* field = samples[side]->field())
          beyond[side].push_back({field, &frontier.pairs});
      }
      BasesPair<T> bases = builder_.choose_bases(std::move(beyond));
      bool starved = false;
      for (int side = 0; side < size_of(frontiers_); ++side)
        starved = outgrew(*bases[side], side, counts[side]) || starved;
      if (!team_.any(starved) || fetches == kMostFetches) return bases;
    }
  }

  Builder<T>& builder_;
  Split split_;
  const Team& team_;
  Both<std::vector<Index>> numbers_;  // For each position, in the whole matrix.
  std::vector<Frontier> frontiers_;   // The rows', and the columns' unless they are the same.
  Both<std::vector<Index>> ranks_;    // Expected, for each cluster.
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
    Builder<T> builder(evaluator,
                       order_sides(std::move(share.sites[0]), std::move(share.sites[1]), same,
                                   plan.leaf_size, static_cast<bool>(options.near_field)),
                       plan, options, Random(options.seed).bits() + team.rank(), run);
    SpreadBuilder<T> spread(builder, std::move(share));
    matrix = spread.build(options.threads);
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
