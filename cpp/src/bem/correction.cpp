#include "bem/correction.hpp"

#include <atomic>

#include "bem/neighbourhoods.hpp"
#include "bem/pair_integrals.hpp"
#include "bem/part_block.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail::bem {

struct NearParts {
  std::vector<PartEntries> groups;
};

namespace {

class Corrector {
 public:
  Corrector(const Discretisation& problem, Run& run)
      : problem_(problem),
        integrator_(problem.integrand, problem.errors, problem.tol),
        is_by_functions_(problem.integrand.is_hypersingular() && !problem.sides[0].is_collocated),
        radii_(std::max(problem.sides[0].is_collocated
                            ? 0
                            : problem.errors[0].radii_for(problem.sides[0].order),
                        problem.errors[1].radii_for(problem.sides[1].order)) +
               (is_by_functions_ ? 3 : 1)),
        sides_{neighbourhoods(0, run), neighbourhoods(1, run)} {}

  [[nodiscard]] Index groups() const { return sides_[0].tree().size(); }
  [[nodiscard]] bool is_spoilt() const { return is_spoilt_; }

  /// The block of a few neighbouring elements is summed as a dense one.
  PartEntries entries_of(Index group) {
    if (!sides_[0].tree()[group].is_leaf() || is_spoilt_) return {};
    std::vector<Both<Index>> pairs;
    for (const Index k : sides_[0].members(group)) {
      const Triangle test = problem_.sides[0].element(k);
      for (const Index l : sides_[1].around(sides_[0], k)) {
        if (needs_correction(k, test, l)) pairs.push_back({k, l});
      }
    }
    PartBlock block(problem_.sides, problem_.integrand.parts, pairs);
    for (const Both<Index>& pair : pairs) {
      const Triangle test = problem_.sides[0].element(pair[0]);
      block.add(pair, test, missed(test, pair),
                problem_.is_mirrored && pair[0] == pair[1] ? 0.5 : 1);
      poll_progress();
    }
    return block.entries([&](Index row, Index col) { return corrects(row, col); });
  }

 private:
  [[nodiscard]] const Functions& functions(int side) const {
    return problem_.sides[side].functions;
  }

  [[nodiscard]] Neighbourhoods neighbourhoods(int side, Run& run) const {
    const Functions& own = functions(side);
    std::vector<double> reaches(own.elements());
    for (Index k = 0; k < size_of(reaches) && !problem_.sides[side].is_collocated; ++k) {
      reaches[k] = radii_ * own.faces[k].radius;
      for (int c = 0; c < 3 && is_by_functions_; ++c)
        reaches[k] = std::max(reaches[k], (radii_ + 2) * own.radii[own.faces[k].vertices[c]]);
    }
    return {problem_.sides[side], std::move(reaches), run};
  }

  /// Derivatives move only onto whole hat functions, so those are corrected in pairs, on all their
  /// faces.
  [[nodiscard]] bool corrects(Index row, Index col) const {
    return !is_by_functions_ ||
           distance2(functions(0).places, row, functions(1).places, col) <
               abs2(radii_ * std::max(functions(0).radii[row], functions(1).radii[col]));
  }

  [[nodiscard]] bool needs_correction(Index k, const Triangle& test, Index l) const {
    if (problem_.is_mirrored && l < k) return false;
    const Triangle& trial = functions(1).faces[l];
    for (int n = 0; n < 9 && is_by_functions_; ++n) {
      if (corrects(test.vertices[n / 3], trial.vertices[n % 3])) return true;
    }
    const Both<int> needed = integrator_.orders(test, trial);
    return !is_by_functions_ &&
           (needed[0] > problem_.sides[0].order || needed[1] > problem_.sides[1].order);
  }

  /// For each term, and then as in Integrand::Extra.
  Locals missed(const Triangle& test, Both<Index> pair) {
    const Integrand& integrand = problem_.integrand;
    const Triangle& trial = functions(1).faces[pair[1]];
    const Both<int> orders{problem_.sides[0].order, problem_.sides[1].order};
    const RuleSums far =
        by_rules(integrand, test, trial, {&problem_.sides[0].rule(), &problem_.sides[1].rule()},
                 integrand.terms.size());
    Locals result = integrator_.integrals(test, trial, far.terms, orders);
    result.add(-1, far.terms);
    // A node stands for a tenth of its triangle, and the rounding in a few entries adds little.
    const double nearness = std::max(test.radius, trial.radius) / std::sqrt(far.closest2);
    for (const Term& term : integrand.terms) {
      if (nearness * tuning::kFaint > 1 &&
          kEpsilon * std::pow(nearness, -term.degree()) > problem_.tol)
        is_spoilt_ = true;
    }
    Local with_normals = far.coincident;
    Local mass{};
    for (int i = 0; i < 3; ++i) {
      with_normals[i] = dot(test.normal, trial.normal) * Vector3{with_normals[i]};
      for (int a = 0; a < 3 && pair[0] == pair[1]; ++a)
        mass[i][a] = test.is_point() ? 1.0 / 3 : test.area / (i == a ? 6 : 12);
    }
    for (const Local& extra : {far.coincident, with_normals, mass}) result.push_back(extra);
    return result;
  }

  const Discretisation& problem_;
  PairIntegrator integrator_;
  bool is_by_functions_;
  double radii_;  // A bound on the distance between corrected elements, or functions.
  Both<Neighbourhoods> sides_;
  std::atomic<bool> is_spoilt_{false};
};

template <class T>
std::vector<typename Sparse<T>::Entry> combined(const PartEntries& group,
                                                const Discretisation& problem) {
  const std::vector<Part>& parts = problem.integrand.parts;
  std::vector<typename Sparse<T>::Entry> entries;
  entries.reserve((problem.is_mirrored ? 2 : 1) * group.places.size());
  for (Index k = 0; k < size_of(group.places); ++k) {
    Both<Complex> sums{};
    for (Index p = 0; p < size_of(parts); ++p) {
      sums[0] += parts[p].factor * group.values(p, k);
      sums[1] += parts[p].mirrored * group.values(p, k);
    }
    const auto [row, col] = group.places[k];
    entries.push_back({row, col, argument_as<T>(sums[0])});
    if (problem.is_mirrored) entries.push_back({col, row, argument_as<T>(sums[1])});
  }
  return entries;
}

}  // namespace

template <class T>
Correction<T> near_correction(const Discretisation& problem,
                              const std::shared_ptr<const Functions>& swept, Run& run) {
  using Entries = std::vector<typename Sparse<T>::Entry>;
  run.begin("integrating near pairs");
  const auto& [rows, cols] = problem.sides;
  const Sweeps::Key key{
      swept, problem.integrand, {rows.order, cols.order}, problem.is_mirrored, problem.tol};
  const auto [is_repeated, known] = swept ? cols.functions.sweeps.visit(key) : Sweeps::Found{};
  std::vector<Entries> groups;
  if (known) {
    groups.resize(known->groups.size());
    run.for_each(size_of(groups), [&, &known = known](Index k) {
      groups[k] = combined<T>(known->groups[k], problem);
    });
  } else {
    Corrector corrector(problem, run);
    groups.resize(corrector.groups());
    const auto kept = std::make_shared<NearParts>();
    kept->groups.resize(is_repeated ? groups.size() : 0);
    run.for_each(size_of(groups), [&](Index k) {
      PartEntries own = corrector.entries_of(k);
      groups[k] = combined<T>(own, problem);
      if (!kept->groups.empty()) kept->groups[k] = std::move(own);
    });
    if (corrector.is_spoilt()) return {};
    if (is_repeated) cols.functions.sweeps.visit(key, kept);
  }
  Entries all;
  std::size_t count = 0;
  for (const Entries& group : groups) count += group.size();
  all.reserve(count);
  for (Entries& group : groups) extend(all, std::exchange(group, {}));
  return {Sparse<T>(rows.functions.size() * rows.unknowns, cols.functions.size() * cols.unknowns,
                    std::move(all)),
          known != nullptr};
}

SIXLR_INSTANTIATE(near_correction);

}  // namespace sixlr::detail::bem
