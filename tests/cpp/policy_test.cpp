// The decisions of a whole matrix's build, without a build.
#include "compress/policy.hpp"

#include "compress/tuning.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

constexpr double kTol = 1e-6;

struct Situation {
  Recipe recipe{{kTol, tuning::kSharedAim}, {}, {}};
  Verdict verdict;
  Facts facts{kTol};

  Situation& missed(double by) { return verdict = {Verdict::Kind::checked, by}, *this; }
  Situation& built(double work_share, double work) {
    verdict = {Verdict::Kind::built};
    facts.work_share = facts.check_work = work_share;
    return spent(work);
  }
  Situation& spent(double work) {
    facts.most_work = tuning::kMostBuildWork;
    return facts.work = work, *this;
  }
  Situation& high_rank() { return verdict = {Verdict::Kind::rank_too_high}, *this; }
  Situation& searched() { return verdict.search_found_nothing = true, *this; }
  Situation& faint(double miss) { return verdict.miss_if_faint = miss, *this; }
  Situation& last_attempt() { return recipe.attempt = tuning::kMostBuilds, *this; }
  Situation& shared_again() { return recipe.tolerance.shared /= 2, with(&Facts::is_shared, true); }
  template <class Fact>
  Situation& with(Fact Facts::* fact, Fact value) {
    return facts.*fact = value, *this;
  }
  [[nodiscard]] Decision decide() const { return next(recipe, verdict, facts); }
};

TEST_CASE("the policy's table") {
  using S = Situation;
  struct Row {
    const char* name;
    Situation situation;
    Action action;
    Cause cause = Cause::none;
  };
  const std::vector<Row> table{
      {"at first", S(), Action::build},
      {"noise above tol", S().with(&Facts::noise, kTol), Action::go_dense, Cause::noise},
      {"the same, too large", S().with(&Facts::noise, kTol).with(&Facts::dense_fits, false),
       Action::refuse, Cause::noise},
      {"noise where it vanishes", S().with(&Facts::noise, kTol).with(&Facts::is_local, true),
       Action::build},
      {"a good far field", S().built(0.1, 1), Action::check},
      {"a good one, late", S().built(0.1, 10), Action::check},
      {"a middling one", S().built(0.6, 1), Action::check},
      {"a middling one, late", S().built(0.6, 10), Action::stop_compressing},
      {"a poor one", S().built(0.95, 1), Action::stop_compressing},
      {"a poor one that is stored", S().built(0.95, 1).with(&Facts::may_stop, false),
       Action::check},
      {"the same, too large", S().built(0.95, 1).with(&Facts::far_fits, false), Action::refuse,
       Cause::rank},
      {"a pass by chance", S().missed(0).with(&Facts::is_erratic, true), Action::refuse,
       Cause::erratic},
      {"a pass", S().missed(1), Action::accept},
      {"uneven, saves little",
       S().missed(1).with(&Facts::is_very_uneven, true).with(&Facts::work_share, 0.99),
       Action::go_dense, Cause::little_saving},
      {"uneven, saves much", S().missed(1).with(&Facts::is_very_uneven, true), Action::accept},
      {"a small miss", S().missed(1.2), Action::tighten},
      {"a large miss", S().missed(50), Action::store_rough_blocks},
      {"an error of NaN", S().missed(std::nan("")), Action::tighten},
      {"no rough blocks", S().missed(50).searched(), Action::tighten},
      {"a miss near the noise", S().missed(1.2).with(&Facts::noise, kTol / 5), Action::go_dense,
       Cause::noise},
      {"shared, a small miss", S().missed(1.2).with(&Facts::is_shared, true), Action::tighten},
      {"shared, a large miss", S().missed(50).with(&Facts::is_shared, true), Action::unshare},
      {"shared, a second miss", S().missed(1.2).shared_again(), Action::unshare},
      {"the last miss", S().missed(3).last_attempt(), Action::measure_near_field},
      {"dense is cheaper", S().missed(3).spent(10), Action::measure_near_field},
      {"but does not fit", S().missed(1.2).spent(10).with(&Facts::dense_fits, false),
       Action::tighten},
      {"a faint far field", S().missed(3).last_attempt().faint(0.5), Action::accept},
      {"one that matters", S().missed(3).last_attempt().faint(2), Action::go_dense, Cause::miss},
      {"the same, too large", S().missed(3).last_attempt().faint(2).with(&Facts::dense_fits, false),
       Action::refuse, Cause::miss},
      {"a smooth one, late", S().missed(3).spent(10).faint(2).with(&Facts::is_radial, true),
       Action::stop_compressing},
      {"values that change", S().missed(3).last_attempt().faint(2).with(&Facts::is_erratic, true),
       Action::refuse, Cause::erratic},
      {"a high rank", S().high_rank(), Action::store_rough_blocks},
      {"that is not from steep blocks", S().high_rank().searched(), Action::go_dense, Cause::rank},
  };
  for (const Row& row : table) {
    CAPTURE(std::string(row.name));
    CHECK(row.situation.decide().action == row.action);
    CHECK(row.situation.decide().cause == row.cause);
  }
}

TEST_CASE("a repair keeps skeletons once, and gets only the work that is left") {
  Situation now = Situation().missed(1.2).spent(1);
  now.recipe = now.decide().recipe;
  CHECK_EQ(now.recipe.keeps_at, kTol);
  CHECK_LT(now.recipe.work, tuning::kMostBuildWork - 1);
  CHECK_EQ(now.decide().recipe.keeps_at, 0);
}

TEST_CASE("expensive entries under a wave get the cones' samples, and keep their own savings") {
  Plan plan{1e-8, true, true};
  plan.dim = 3;
  const Recipe plain = first_recipe(plan, {}, false);
  const Recipe wave = first_recipe(plan, {}, true);
  plan.is_expensive = false;
  CHECK_EQ(wave.sampling.density, first_recipe(plan, {}, true).sampling.density);
  CHECK_GT(wave.sampling.density, plain.sampling.density);
  CHECK(wave.sampling.spares_entries);
  CHECK_EQ(wave.tolerance.clusters, plain.tolerance.clusters);
}

TEST_CASE("whatever the checks say, the policy ends, never loosens, and accepts no miss") {
  Random random(40);
  auto chance = [&](double share) { return random.uniform() < share; };
  for (int trial = 0; trial < 2000; ++trial) {
    Situation now;
    now.facts = {kTol,        chance(0.2) ? kTol * random.uniform() : 0,
                 chance(0.2), chance(0.2),
                 chance(0.5), chance(0.5),
                 chance(0.1), chance(0.5)};
    now.facts.most_work = tuning::kMostBuildWork;
    for (int round = 0;; ++round) {
      REQUIRE_LT(round, 6 * tuning::kMostBuilds);
      const auto [action, recipe, cause] = now.decide();
      if (action == Action::accept)
        CHECK_LE(now.verdict.miss_if_faint.value_or(now.verdict.miss), 1);
      if (action == Action::go_dense) CHECK(now.facts.dense_fits);
      if (action == Action::accept || action == Action::go_dense || action == Action::refuse) break;
      CHECK_LE(recipe.tolerance.clusters, now.recipe.tolerance.clusters);
      CHECK_GE(recipe.sampling.density, now.recipe.sampling.density);
      if (action == Action::measure_near_field) {
        now.faint(now.verdict.miss * random.uniform());
      } else if (action == Action::check) {
        now.missed(0.9 * std::pow(100, random.uniform()));
      } else if (action == Action::store_rough_blocks && chance(0.5)) {
        now.searched();
      } else {
        now.recipe = recipe;
        now.facts.is_shared = now.facts.is_shared && action != Action::unshare;
        chance(0.2) ? now.high_rank()
                    : now.built(random.uniform(), now.facts.work + random.uniform());
      }
    }
  }
}

}  // namespace
}  // namespace sixlr::test
