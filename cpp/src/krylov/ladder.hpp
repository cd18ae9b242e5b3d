#pragma once

#include "krylov/choice.hpp"
#include "precondition/preconditioners.hpp"

namespace sixlr::detail {

/// The preconditioners of one solve, from the cheapest up. It leaves the one in use in the system's
/// cache. Everything given to it must outlive it.
template <class T>
class Ladder {
 public:
  /// Without a `wish`, it starts from what the cache has, or from the diagonal. With `factor_tol`,
  /// it goes from there straight to factors at that tolerance.
  Ladder(const LinearMap<T>& matrix, const System<T>& system,
         const std::optional<Preconditioner<T>>& wish, std::optional<double> factor_tol, Run& run);

  [[nodiscard]] const Preconditioner<T>& present() const { return rungs_[place_].made; }
  /// Why factors could not be made, as a sentence that starts with a space; or else empty.
  [[nodiscard]] const std::string& obstacle() const { return obstacle_; }

  /// Whether it has a choice, and has not yet seen the present preconditioner's rate.
  [[nodiscard]] bool is_undecided() const { return rungs_.size() > 1 && rungs_[place_].seen == 0; }
  /// Counts one more iteration of a cycle. It costs `iteration` for each of the `columns`, beside
  /// the preconditioner. Returns whether the cycle has run long enough to be judged by its rate.
  bool observe(const std::vector<double>& history, double iteration, double columns);
  /// Whether another preconditioner is estimated to finish sooner.
  bool prefers_another(const Standing& standing);
  /// To that one; or if there is none, to the next that has not been tried. Returns false if none
  /// could be made.
  bool climb();
  /// The last resort. Factors approximate the kernel, not the matrix. Where that is too
  /// ill-conditioned for its tolerance, or has no entries to read, only its own LU will serve.
  bool take_dense_lu();

 private:
  struct Rung {
    Preconditioner<T> made;  ///< Without an inverse until it is entered.
    std::optional<Price> price = std::nullopt;
    double rate = 0;  ///< In the last cycle that was long enough to tell,
    Index seen = 0;   ///< which had so many iterations.
    int visits = 0;
  };

  void add_rungs(bool has_light, std::optional<double> factor_tol);
  const Price& price(Rung& rung);
  [[nodiscard]] double expected_rate(Index place) const;
  void enter(Index place);
  bool try_to_enter(Index place);

  const LinearMap<T>& matrix_;
  const System<T>& system_;
  Run& run_;
  std::vector<Rung> rungs_;
  Index place_ = 0;
  Index preferred_ = -1;
  bool may_take_lu_;
  double iteration_ = 0;
  double spent_ = 0;
  std::string obstacle_;
};

}  // namespace sixlr::detail
