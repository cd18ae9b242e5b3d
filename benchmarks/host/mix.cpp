#include <algorithm>
#include <cmath>
#include <iostream>
#include <iterator>
#include <random>
#include <stdexcept>

#include "experiments.hpp"
#include "truth.hpp"
#include "with_aca.hpp"
#include "with_sixlr.hpp"

namespace host {
namespace {

constexpr double loosest = 0.1;
constexpr double tightest = 1e-14;  // Below this, ACA's residual is rounding noise.

struct Accuracy {
  std::size_t checked = 0;
  std::vector<std::size_t> over;  // The blocks that miss the tolerance.
  double worst = 0;
};

template <class T>
struct Contestant {
  std::function<Built<T>()> build;
  double asked = 0;  // The tolerance that its library is given.
  Accuracy accuracy = {};
  Built<T> cost = {};  // The least time, and no data.
  int runs = 0;
};

std::vector<Block> sample(const std::vector<Block>& blocks, double share) {
  const auto count =
      static_cast<std::size_t>(std::ceil(share * static_cast<double>(blocks.size())));
  std::vector<Block> chosen;
  std::sample(blocks.begin(), blocks.end(), std::back_inserter(chosen), count, std::mt19937(2));
  return chosen;
}

// Touches and frees this much heap, so that no contestant is the one to pay for its page faults.
void map_heap(Index bytes) {
  constexpr Index piece = 1 << 20;
  const std::vector<std::vector<char>> pieces(bytes / piece + 1, std::vector<char>(piece, 1));
}

template <class T>
class Mix {
 public:
  Mix(const Unknowns& unknowns, const MixCase& options)
      : options_(options),
        tree_(unknowns, options.leaf),
        blocks_(sample(tree_.far, options.share)),
        integrator_{tree_.unknowns, options.wavenumber, options.is_scalar},
        vectorised_{tree_.unknowns, options.wavenumber},
        truth_(vectorised_, blocks_),
        plain_over_(truth_.checked()) {}

  void run() {
    // The machine's speed drifts, so the contestants take turns.
    std::vector<Contestant<T>> contestants;
    double spent = 0;
    for (const auto& name : options_.contestants) {
      Contestant<T> contestant = enter(name);
      if (contestant.runs == 0) take_turn(contestant);
      if (contestants.empty()) {  // The very first run only warms up.
        map_heap(2 * contestant.cost.bytes);
        contestant.runs = 0;
        take_turn(contestant);
      }
      if (name == "aca") plain_over_ = contestant.accuracy.over;
      spent += contestant.cost.seconds;
      contestants.push_back(contestant);
    }
    for (int round = 1; round < options_.rounds || spent + spent / round <= options_.seconds;
         ++round) {
      for (auto& contestant : contestants) spent += take_turn(contestant);
    }

    std::cout
        << "name\tseconds\truns\tevaluations\tbytes\tasked\tfar\tblocks\tchecked\tover\tworst\n";
    for (std::size_t i = 0; i < contestants.size(); ++i) {
      const auto& [build, asked, accuracy, cost, runs] = contestants[i];
      std::cout << options_.contestants[i] << '\t' << cost.seconds << '\t' << runs << '\t'
                << cost.evaluations << '\t' << cost.bytes << '\t' << asked << '\t'
                << tree_.far.size() << '\t' << blocks_.size() << '\t' << accuracy.checked << '\t'
                << accuracy.over.size() << '\t' << accuracy.worst << '\n';
    }
  }

 private:
  Contestant<T> enter(const std::string& name) {
    const double tol = options_.tol;
    if (name == "aca") return by_aca({tol});
    if (name == "aca-tight") return tightened({tol});
    if (name == "aca-plus") return by_aca({tol, /*plus=*/true});
    if (name == "aca-plus-tight") return tightened({tol, /*plus=*/true});
    if (name == "aca-svd") return by_aca({tol, /*plus=*/false, /*recompress=*/true});
    if (name == "aca-svd-tight") return tightened({tol, /*plus=*/false, /*recompress=*/true});
    if (name == "entries") return by_sixlr(Route::entries);
    if (name == "quadrature") return by_sixlr(Route::built_in);
    if (name == "pointwise") return by_sixlr(Route::pointwise);
    if (name == "whole-aca") {
      return {[this, tol] { return aca_whole(integrator_, options_.leaf, {tol}); }, tol};
    }
    if (name == "whole-entries") return whole_by_sixlr(Route::entries, tol);
    if (name == "whole-entries-equal") return loosened(Route::entries);
    if (name == "whole-quadrature") return whole_by_sixlr(Route::built_in, tol);
    throw std::invalid_argument("there is no contestant named " + name);
  }

  Contestant<T> by_aca(Aca aca) {
    if (blocks_.size() < tree_.far.size()) {
      return {[this, aca] { return aca_blocks(integrator_, blocks_, aca); }, aca.tol};
    }
    return {[this, aca] { return aca_far(integrator_, tree_, aca); }, aca.tol};
  }

  Contestant<T> by_sixlr(Route route) {
    return {[this, route] { return sixlr_blocks(integrator_, blocks_, route, options_.tol); },
            options_.tol};
  }

  Contestant<T> whole_by_sixlr(Route route, double tol) {
    return {[this, route, tol] { return sixlr_whole(integrator_, route, tol); }, tol};
  }

  // Raises sixlr's tolerance for as long as the whole matrix's error stays within ACA's.
  Contestant<T> loosened(Route route) {
    const double goal = check(aca_whole(integrator_, options_.leaf, {options_.tol})).worst;
    double tol = options_.tol;
    for (double next = tol;
         next < loosest && check(sixlr_whole(integrator_, route, next)).worst <= goal;
         next *= std::sqrt(2.0))
      tol = next;
    return whole_by_sixlr(route, tol);
  }

  // Halves ACA's tolerance until no checked block is over. Only those that are still over are
  // compressed again at each step; a run on all blocks then confirms the result.
  Contestant<T> tightened(Aca aca) {
    std::vector<std::size_t> over = aca.plus || aca.recompress ? truth_.checked() : plain_over_;
    for (;; aca.tol /= 2) {
      const bool last = aca.tol / 2 < tightest;
      over = still_over(aca, over);
      if (!over.empty() && !last) continue;
      Contestant<T> contestant = by_aca(aca);
      take_turn(contestant);
      over = contestant.accuracy.over;
      if (over.empty() || last) return contestant;
    }
  }

  std::vector<std::size_t> still_over(Aca aca, const std::vector<std::size_t>& numbers) {
    std::vector<Block> blocks;
    for (const std::size_t b : numbers) blocks.push_back(blocks_[b]);
    const Built<T> built = aca_blocks(integrator_, blocks, aca);
    std::vector<std::size_t> over;
    for (std::size_t i = 0; i < numbers.size(); ++i) {
      if (truth_.block_error(built, i, numbers[i]) > options_.tol) over.push_back(numbers[i]);
    }
    return over;
  }

  // Builds once and returns the time. The first result is checked, off the clock.
  double take_turn(Contestant<T>& contestant) {
    const Built<T> built = contestant.build();
    if (contestant.accuracy.checked == 0) contestant.accuracy = check(built);
    if (contestant.runs++ == 0 || built.seconds < contestant.cost.seconds) {
      contestant.cost = {built.seconds, built.evaluations, built.bytes, {}, {}};
    }
    return built.seconds;
  }

  Accuracy check(const Built<T>& built) {
    if (built.multiply) return {Truth<T>::columns, {}, truth_.whole_error(built)};
    Accuracy accuracy{truth_.checked().size(), {}, 0};
    for (const std::size_t b : truth_.checked()) {
      const double error = truth_.block_error(built, b, b);
      if (error > options_.tol) accuracy.over.push_back(b);
      accuracy.worst = std::max(accuracy.worst, error);
    }
    return accuracy;
  }

  const MixCase& options_;
  BlockTree tree_;
  std::vector<Block> blocks_;
  Integrator<T> integrator_;
  Integrator<T> vectorised_;
  Truth<T> truth_;
  std::vector<std::size_t> plain_over_;  // The blocks on which plain ACA may be over.
};

}  // namespace

void run_mix(const Unknowns& unknowns, const MixCase& options) {
  if (options.wavenumber == 0) {
    Mix<double>(unknowns, options).run();
  } else {
    Mix<Complex>(unknowns, options).run();
  }
}

}  // namespace host
