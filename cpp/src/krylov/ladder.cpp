#include "krylov/ladder.hpp"

#include "base/require.hpp"
#include "factor/inverse.hpp"
#include "krylov/tuning.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// A rung is entered once, and at most returned to once.
constexpr int kMostVisits = 2;

}  // namespace

template <class T>
Ladder<T>::Ladder(const LinearMap<T>& matrix, const System<T>& system,
                  const std::optional<Preconditioner<T>>& wish, std::optional<double> factor_tol,
                  Run& run)
    : matrix_(matrix),
      system_(system),
      run_(run),
      may_take_lu_(!wish || wish->method == Method::factors) {
  const Preconditioner<T> kept = matrix.cache.get().preconditioner;
  const bool takes_kept = kept.inverse && (!wish || wish->method == kept.method);
  if (wish && !takes_kept && wish->method != Method::none && wish->method != Method::given)
    require(system.kernel != nullptr,
            lacks_entries(text("preconditioner \"", name_of(wish->method), "\"")));

  if (!may_take_lu_ || system.kernel == nullptr) {
    rungs_ = {{takes_kept ? kept : wish.value_or(Preconditioner<T>())}};
  } else if (takes_kept && kept.method == Method::factors) {
    rungs_ = {{kept}};
    if (kept.tol > system.tol) add_rungs(false, kept.tol * tuning::kPreconditionerStep);
  } else {
    if (!wish) rungs_ = {{{Method::diagonal}}};
    add_rungs(!wish && !factor_tol, factor_tol);
    for (Index k = 0; takes_kept && k < size_of(rungs_); ++k) {
      if (rungs_[k].made.method == kept.method) rungs_[place_ = k].made = kept;
    }
  }
  if (wish) {
    enter(place_);
  } else if (!try_to_enter(place_)) {
    rungs_[place_].made = {};
  }
}

template <class T>
void Ladder<T>::add_rungs(bool has_light, std::optional<double> factor_tol) {
  if (has_light) {
    rungs_.push_back({{system_.prefers_near ? Method::near_field : Method::sparse}});
    rungs_.push_back({{system_.prefers_near ? Method::sparse : Method::near_field}});
  }
  double tol = factor_tol.value_or(tuning::kPreconditionerStep);
  while (tol > tuning::kSlack * system_.tol) {
    rungs_.push_back({{Method::factors, nullptr, tol}});
    tol *= tuning::kPreconditionerStep;
  }
  rungs_.push_back({{Method::factors, nullptr, system_.tol}});
}

template <class T>
const Price& Ladder<T>::price(Rung& rung) {
  if (!rung.price) {
    rung.price = rung.made.tol > 0 ? price_of(rung.made.method, rung.made.tol, system_) : Price();
    if (!rung.made.inverse && !fits_in_memory(tuning::kMemoryHeadroom * rung.price->bytes))
      rung.price->setup = kInfinity;
  }
  if (rung.made.inverse) rung.price->setup = 0;
  return *rung.price;
}

// A light preconditioner that suits the matrix gains a factor of e in each iteration. Factors gain
// about half of their digits. Where looser ones did poorly, the rate goes by the root of the
// condition number, which tighter ones divide by their step.
template <class T>
double Ladder<T>::expected_rate(Index place) const {
  const Rung& rung = rungs_[place];
  if (rung.visits > 0) return rung.rate;
  if (rung.made.method != Method::factors) return place == 1 ? 1 : tuning::kFallbackRate;
  const Rung& looser = rungs_[place - 1];
  if (looser.made.method != Method::factors) return -std::log(rung.made.tol) / 2;
  return std::clamp(looser.rate / std::sqrt(tuning::kPreconditionerStep), 1 / tuning::kSlack,
                    -std::log(tuning::kPreconditionerStep) / 2);
}

// A plain iteration starts fast and slows down. A preconditioned one has plateaus, after which it
// would be a pity to start again.
template <class T>
bool Ladder<T>::observe(const std::vector<double>& history, double iteration, double columns) {
  if (rungs_.size() == 1) return false;
  Rung& rung = rungs_[place_];
  iteration_ = iteration;
  spent_ += (iteration + price(rung).apply) * columns;
  const bool is_plain = rung.made.method <= Method::diagonal;
  const Index done = size_of(history) - 1;
  if (done >= std::min(rung.seen, tuning::kFewSamples)) {
    rung.rate = mean_rate(history, is_plain ? ceil_div(done, 2) : done);
    rung.seen = done;
  }
  return done >= (is_plain ? 2 : tuning::kFewSamples);
}

template <class T>
bool Ladder<T>::prefers_another(const Standing& standing) {
  if (rungs_[place_].seen == 0) return false;
  auto cost_with = [&](Rung& rung) { return iteration_ + price(rung).apply; };
  const double own = cost_with(rungs_[place_]);
  const double rate = rungs_[place_].rate;
  for (Index k = 1; k < size_of(rungs_); ++k) {
    Rung& rung = rungs_[k];
    if (k == place_ || rung.visits >= kMostVisits) continue;
    const Course next{price(rung).setup, cost_with(rung), expected_rate(k)};
    if (next.rate > rate && is_worth_changing({0, own, rate}, next, standing, spent_)) {
      preferred_ = k;
      return true;
    }
    if (rung.made.method == Method::factors && rung.visits == 0) break;
  }
  return false;
}

template <class T>
void Ladder<T>::enter(Index place) {
  Rung& rung = rungs_[place];
  if (!rung.made.inverse && rung.made.method != Method::none) {
    if (rung.made.method > Method::diagonal)
      require_memory(price(rung).bytes, "the preconditioner", "; choose a lighter one");
    spent_ += price(rung).setup;
    rung.made = make_preconditioner(rung.made.method, rung.made.tol, system_, run_);
  }

  ++rung.visits;
  place_ = place;
  if (rung.made.method > Method::diagonal && rung.made.method != Method::given)
    matrix_.cache.change([&](auto& kept) { kept.preconditioner = rung.made; });
  // Looser factors are large, and no longer needed.
  for (Index k = 0; k < place; ++k) {
    if (rungs_[k].made.method == Method::factors) {
      rungs_[k].made.inverse = nullptr;
      rungs_[k].visits = kMostVisits;
    }
  }
}

template <class T>
bool Ladder<T>::try_to_enter(Index place) {
  std::string obstacle;
  try {
    if (price(rungs_[place]).setup == kInfinity) throw std::bad_alloc();
    enter(place);
    return true;
  } catch (const SingularError& error) {
    // A singular system may still have a solution that the iteration finds.
    obstacle = text(" No factors could be made, since ", error.what());
    if (rungs_[place].made.method == Method::factors && system_.is_complete) may_take_lu_ = false;
  } catch (const std::bad_alloc&) {
    obstacle =
        " Factors would precondition it better, but do not fit in memory: raise tol above "
        "that, or use a better conditioned equation, such as a combined field.";
  }
  rungs_[place].visits = kMostVisits;
  if (rungs_[place].made.method == Method::factors) {
    obstacle_ = obstacle;
    rungs_.resize(place);
  }
  return false;
}

template <class T>
bool Ladder<T>::climb() {
  if (preferred_ >= 0) return try_to_enter(std::exchange(preferred_, -1));
  for (Index k = place_ + 1; k < size_of(rungs_); ++k) {
    if (rungs_[k].visits == 0 && try_to_enter(k)) return true;
  }
  return false;
}

template <class T>
bool Ladder<T>::take_dense_lu() {
  const Index size = matrix_.rows();
  if (!may_take_lu_ || present().tol == 0 || size > tuning::kLargestDenseLu ||
      !fits_in_memory(3 * sizeof(T) * abs2(static_cast<double>(size))))
    return false;
  rungs_ = {{{Method::factors, dense_inverse(matrix_, run_), 0}}};
  place_ = 0;
  return true;
}

template class Ladder<double>;
template class Ladder<Complex>;

}  // namespace sixlr::detail
