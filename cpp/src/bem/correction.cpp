#include "bem/correction.hpp"

#include <atomic>

#include "bem/pair_integrals.hpp"
#include "kernels/evaluator.hpp"
#include "tree/tree.hpp"

namespace sixlr::detail::bem {
namespace {

/// One side's elements in a tree, each with the distance within which it may need a correction.
class Neighbourhoods {
 public:
  Neighbourhoods(const OperatorSide& side, std::vector<double> reaches, Run& run)
      : centres_(std::move(OperatorSide{side.functions, true}.nodes()[0])),
        reaches_(std::move(reaches)),
        tree_(centres_, tuning::kPanel, run),
        balls_(tree_.size()) {
    run.for_each(tree_.size(), [&](Index c) {
      Ball& ball = balls_[c];
      const std::vector<Index> own = members(c);
      for (const Index k : own)
        ball.centre = ball.centre + 1.0 / static_cast<double>(own.size()) * point_of(centres_, k);
      for (const Index k : own) {
        ball.radius = std::max(ball.radius, length(point_of(centres_, k) - ball.centre));
        ball.reach = std::max(ball.reach, reaches_[k]);
      }
    });
  }

  [[nodiscard]] const Tree& tree() const { return tree_; }
  [[nodiscard]] std::vector<Index> members(Index c) const {
    const auto first = tree_.order().begin() + tree_[c].first;
    return {first, first + tree_[c].size};
  }

  /// Those within the reach of an element of another side, or whose own reach that lies in.
  [[nodiscard]] std::vector<Index> around(const Neighbourhoods& other, Index element) const {
    const Vector3 x = point_of(other.centres_, element);
    auto meets = [&](const Ball& ball) {
      const Vector3 way = x - ball.centre;
      return dot(way, way) <= abs2(ball.radius + std::max(ball.reach, other.reaches_[element]));
    };
    std::vector<Index> found;
    for (std::vector<Index> pending{0}; !pending.empty();) {
      const Index c = pending.back();
      pending.pop_back();
      if (!meets(balls_[c])) continue;
      if (!tree_[c].is_leaf()) pending.insert(pending.end(), {tree_[c].child, tree_[c].child + 1});
      for (Index i = 0; tree_[c].is_leaf() && i < tree_[c].size; ++i) {
        const Index k = tree_.order()[tree_[c].first + i];
        if (meets({point_of(centres_, k), 0, reaches_[k]})) found.push_back(k);
      }
    }
    return found;
  }

 private:
  struct Ball {
    Vector3 centre{};
    double radius = 0;
    double reach = 0;
  };

  PointSet centres_;
  std::vector<double> reaches_;
  Tree tree_;
  std::vector<Ball> balls_;
};

template <class T>
class Corrector {
 public:
  using Entries = std::vector<typename Sparse<T>::Entry>;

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

  std::optional<Sparse<T>> run(Run& run) {
    const Tree& tree = sides_[0].tree();
    std::vector<Entries> parts(tree.size());
    run.for_each(tree.size(), [&](Index c) {
      if (tree[c].is_leaf() && !is_spoilt_) parts[c] = entries_of(sides_[0].members(c));
    });
    if (is_spoilt_) return std::nullopt;
    Entries all;
    for (Entries& part : parts) {
      for (const auto& [row, col, value] : std::exchange(part, {})) {
        all.push_back({row, col, value});
        if (problem_.is_symmetric) all.push_back({col, row, value});
      }
    }
    return Sparse<T>(functions(0).size() * problem_.components,
                     functions(1).size() * problem_.components, std::move(all));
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
        reaches[k] = std::max(reaches[k], (radii_ + 2) * own.radii[own.function_at(k, c)]);
    }
    return {problem_.sides[side], std::move(reaches), run};
  }

  /// Maue's form holds only for whole hat functions, so those are corrected in pairs, on all their
  /// faces.
  [[nodiscard]] bool corrects(Index row, Index col) const {
    return !is_by_functions_ ||
           distance2(functions(0).places, row, functions(1).places, col) <
               abs2(radii_ * std::max(functions(0).radii[row], functions(1).radii[col]));
  }

  [[nodiscard]] bool needs_correction(Index k, const Triangle& test, Index l) const {
    if (problem_.is_symmetric && l < k) return false;
    for (int n = 0; n < 9 && is_by_functions_; ++n) {
      if (corrects(functions(0).function_at(k, n / 3), functions(1).function_at(l, n % 3)))
        return true;
    }
    const Both<int> needed = integrator_.orders(test, functions(1).faces[l]);
    return !is_by_functions_ &&
           (needed[0] > problem_.sides[0].order || needed[1] > problem_.sides[1].order);
  }

  /// The block of a few neighbouring elements is summed as a dense one.
  Entries entries_of(const std::vector<Index>& elements) {
    std::vector<Both<Index>> pairs;
    Both<std::vector<Index>> lines;
    for (const Index k : elements) {
      const Triangle test = problem_.sides[0].element(k);
      for (const Index l : sides_[1].around(sides_[0], k)) {
        if (needs_correction(k, test, l)) pairs.push_back({k, l});
      }
    }
    for (const int side : {0, 1}) {
      std::vector<char> is_listed(pairs.empty() ? 0 : functions(side).size());
      for (const Both<Index>& pair : pairs) {
        for (int c = 0; c < functions(side).per_element(); ++c) {
          const Index line = functions(side).function_at(pair[side], c);
          if (std::exchange(is_listed[line], 1) == 0) lines[side].push_back(line);
        }
      }
      std::sort(lines[side].begin(), lines[side].end());
    }
    const Index each = problem_.components;
    auto block = Matrix<T>::zeros(each * size_of(lines[0]), each * size_of(lines[1]));
    for (const Both<Index>& pair : pairs) {
      Both<std::array<Index, 3>> places{};
      for (int n = 0; n < 6; ++n) {
        const std::vector<Index>& own = lines[n / 3];
        places[n / 3][n % 3] =
            n % 3 >= functions(n / 3).per_element()
                ? places[n / 3][0]
                : each * (std::lower_bound(own.begin(), own.end(),
                                           functions(n / 3).function_at(pair[n / 3], n % 3)) -
                          own.begin());
      }
      add_pair(pair, places, block);
      poll_progress();
    }
    Entries entries;
    for_each_entry(block.cols, block.rows, [&](Index j, Index i) {
      const Both<Index> own{lines[0][i / each], lines[1][j / each]};
      if (block(i, j) != T{} && corrects(own[0], own[1]))
        entries.push_back({own[0] * each + i % each, own[1] * each + j % each, block(i, j)});
    });
    return entries;
  }

  /// `places` has the first row, and the first column, for each corner.
  void add_pair(Both<Index> pair, const Both<std::array<Index, 3>>& places, MatrixRef<T> block) {
    const Integrand& integrand = problem_.integrand;
    const Triangle test = problem_.sides[0].element(pair[0]);
    const Triangle& trial = functions(1).faces[pair[1]];
    const Both<int> orders{problem_.sides[0].order, problem_.sides[1].order};
    const RuleSums far = by_rules(integrand, test, trial, orders);
    const std::array<Local, kMostTerms> exact = integrator_.integrals(test, trial, far, orders);
    const double share = problem_.is_symmetric && pair[0] == pair[1] ? 0.5 : 1;
    // To entry (row, col) of each pair of corners' block, or with a row of -1 to its diagonal.
    auto add = [&](Complex factor, int row, int col, auto value) {
      const T own = argument_as<T>(share * factor);
      for (int k = 0; k < (row < 0 ? problem_.components : 1) && own != T{}; ++k) {
        for (int n = 0; n < (test.is_point() ? 3 : 9); ++n)
          block(places[0][n / 3] + (row < 0 ? k : row), places[1][n % 3] + (row < 0 ? k : col)) +=
              own * value(n / 3, n % 3);
      }
    };
    const double nearness = std::max(test.radius, trial.radius) / std::sqrt(far.closest2);
    for (std::size_t t = 0; t < integrand.terms.size(); ++t) {
      const Term& term = integrand.terms[t];
      auto difference = [&](int i, int a) { return exact[t][i][a] - far.terms[t][i][a]; };
      const bool is_dyad = term.kind == Term::Kind::dyad;
      add(term.factor, is_dyad ? term.row : -1, term.col, difference);
      if (term.row != term.col) add(term.factor, term.col, term.row, difference);
      // A node stands for a tenth of its triangle, and the rounding in a few entries adds little.
      if (nearness * tuning::kFaint > 1 &&
          kEpsilon * std::pow(nearness, -term.degree()) > problem_.tol)
        is_spoilt_ = true;
    }
    if (far.coincident != Local{})
      add(integrand.limits[0] + integrand.limits[1] * dot(test.normal, trial.normal), -1, 0,
          [&](int i, int a) { return far.coincident[i][a]; });
    if (pair[0] == pair[1])
      add(problem_.identity, -1, 0,
          [&](int i, int a) { return test.is_point() ? 1.0 / 3 : test.area / (i == a ? 6 : 12); });
  }

  const Discretisation& problem_;
  PairIntegrator integrator_;
  bool is_by_functions_;
  double radii_;  // A bound on the distance between corrected elements, or functions.
  Both<Neighbourhoods> sides_;
  std::atomic<bool> is_spoilt_{false};
};

}  // namespace

template <class T>
std::optional<Sparse<T>> near_correction(const Discretisation& problem, Run& run) {
  run.begin("integrating near pairs");
  return Corrector<T>(problem, run).run(run);
}

SIXLR_INSTANTIATE(near_correction);

}  // namespace sixlr::detail::bem
