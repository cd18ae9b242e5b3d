#include "precondition/preconditioners.hpp"

#include "base/require.hpp"
#include "factor/inverse.hpp"
#include "factor/wave_cost.hpp"
#include "operators/adapters.hpp"
#include "precondition/bordered.hpp"
#include "precondition/local_inverses.hpp"
#include "precondition/tuning.hpp"
#include "system/equilibration.hpp"

namespace sixlr::detail {
namespace {

constexpr std::array<const char*, 6> kNames{"none", "diagonal", "sparse",
                                            "near", "factors",  "operator"};

/// Those of the unknowns that are not in the border.
template <class T>
std::vector<Index> inner_positions(const System<T>& system) {
  std::vector<Index> positions;
  for (Index i = 0; i < system.size(); ++i) {
    if (!std::binary_search(system.border.begin(), system.border.end(), system.tree().order()[i]))
      positions.push_back(i);
  }
  return positions;
}

/// Jacobi's, but where a diagonal entry is small beside its row: there the equilibration serves.
template <class T>
MapPtr<T> inverse_diagonal(const System<T>& system, Run& run) {
  const Scales scales = equilibrating_scales(system, run);
  const std::vector<T> diagonal = system.matrix->diagonal_entries(run);
  std::vector<typename Sparse<T>::Entry> entries;
  for (const Index i : inner_positions(system)) {
    const Index row = system.tree().order()[i];
    const double unit = scales[0][i] * scales[1][i];
    const bool is_strong = magnitude(diagonal[row]) * unit > tuning::kWeakestPivot;
    entries.push_back({row, row, is_strong ? T{1} / diagonal[row] : T{unit}});
  }
  return std::make_shared<SparseMap<T>>(
      Sparse<T>(system.size(), system.size(), std::move(entries)));
}

template <class T>
Index neighbours_of(const System<T>& system) {
  return neighbours_for(system.product_entries / std::max(static_cast<double>(system.size()), 1.0));
}

template <class T>
MapPtr<T> inverse_by_supernodes(const System<T>& system, bool is_restricted, Run& run) {
  run.begin(is_restricted ? "inverting the near field" : "making the sparse inverse factor");
  const std::vector<Index> positions = inner_positions(system);
  PointSet places = system.sides[0].places(0, system.size()).select(positions);
  std::vector<Supernode> supernodes =
      group_points(places, neighbours_of(system), !is_restricted, run);
  find_neighbours(supernodes, places, neighbours_of(system),
                  is_restricted ? std::vector<Index>() : turns_of(supernodes, places.size()), run);
  const Sparse<T> added = system.added_entries(/*with_diagonal=*/true);
  const Assembler<T> kernel(*system.kernel);
  auto block_on = [&](const std::vector<Index>& points) {
    const std::vector<Index> some = take(positions, points);
    Matrix<T> values(size_of(some), size_of(some));
    kernel.fill(system.sides[0].dofs->select(some), system.sides[1].dofs->select(some), values);
    added.add_principal(some, values);
    return values;
  };
  return local_inverses<T>(
      std::move(supernodes),
      {std::move(places), take(system.tree().order(), positions), system.size(), block_on,
       kernel.traits().concurrent, system.is_symmetric},
      is_restricted, run);
}

}  // namespace

const char* name_of(Method method) { return kNames[static_cast<std::size_t>(method)]; }

std::optional<Method> method_named(const std::string& name) {
  const auto* found = std::find(kNames.begin(), kNames.end() - 1, name);
  if (found != kNames.end() - 1) return static_cast<Method>(found - kNames.begin());
  require(name == "auto", R"(preconditioner must be "auto", "none", "diagonal", "sparse", )",
          R"("near", "factors" or an operator, not ")", name, '"');
  return std::nullopt;
}

template <class T>
Preconditioner<T> make_preconditioner(Method method, double tol, const System<T>& system,
                                      Run& run) {
  if (method == Method::none || system.size() == 0) return {method};
  if (method == Method::factors)
    return {method, skeletonize_recursively(system, Effort(tol), run), tol};
  MapPtr<T> inner = method == Method::diagonal
                        ? inverse_diagonal(system, run)
                        : inverse_by_supernodes(system, method == Method::near_field, run);
  return {method, bordered(std::move(inner), system, run)};
}

template <class T>
Price price_of(Method method, double tol, const System<T>& system) {
  if (method <= Method::diagonal || method == Method::given) return {};
  const bool is_plain =
      !system.kernel->traits().by_index && system.correction == nullptr && !kIsComplex<T>;
  const double effort = is_plain ? 1 : tuning::kIndirectEffort;
  const double sides = system.is_symmetric ? 1 : 2;
  if (method != Method::factors) {
    const auto neighbours = static_cast<double>(neighbours_of(system));
    const double kept = static_cast<double>(system.size()) * neighbours;
    return {effort * tuning::kMargin * kept * neighbours,
            tuning::kApplyPerNeighbour * kept * (system.border.empty() ? 1 : 2),
            sides * sizeof(T) * kept};
  }
  // Ranks grow with the digits, for the factors as for the matrix. Past the loosest factors, fronts
  // grow with them in every other direction too.
  auto digits = [](double value) { return 1 - std::log10(value); };
  const double ranks = digits(tol) / digits(system.tol);
  const double fronts =
      std::pow(digits(tol) / digits(tuning::kFaint), std::min(system.sides[0].dofs->dim(), 3) - 1);
  const double kept = (system.product_entries + system.fill_in) * ranks * fronts;
  constexpr double kPeakOverKept = 3;  // The Schur complement, a step's panels, and the factors.
  const WaveCost wave = cost_of_factorizing(system, tol);
  return {std::max(effort * tuning::kFactorProducts * kept, wave.products * system.product_entries),
          sides * kept / 2, std::max(kPeakOverKept * sides * sizeof(T) * kept, wave.bytes)};
}

SIXLR_INSTANTIATE(make_preconditioner);
SIXLR_INSTANTIATE(price_of);

}  // namespace sixlr::detail
