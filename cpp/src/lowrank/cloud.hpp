// The two sides of a block, with what sampling needs to know about where each dof matters.
#pragma once

#include <array>
#include <vector>

#include "assembly/assembler.hpp"
#include "geometry/proximity.hpp"
#include "geometry/sampling.hpp"

namespace sixlr::detail {

/// Sites whose rows or columns, times these weights, have the norm of the side they stand for.
struct Weighted {
  Dofs dofs;
  std::vector<double> weights;
};

struct Cloud {
  const Dofs* dofs = nullptr;
  /// Each dof's factor in the squared norm. If empty, 1.
  std::vector<double> mass;
  /// For sums: the square of each dof's total weight, which its entries scale with.
  std::vector<double> weight2;
  Proximity proximity;
  /// How strongly each dof is expected to interact with the other side; at most 1.
  Floats closeness;
  /// The few dofs with the greatest closeness.
  std::vector<Index> closest;
  /// No dof is much closer than the mean, so that closeness need not guide the draws.
  bool is_distant = false;

  Cloud() = default;
  explicit Cloud(const Dofs& members, std::vector<double> masses = {});
  /// Without masses or closeness, in the memory that it has.
  void restart(const Dofs& members);

  [[nodiscard]] Index size() const { return dofs->size(); }
  [[nodiscard]] double mass_of(Index dof) const { return mass.empty() ? 1 : mass[dof]; }
  [[nodiscard]] double weight2_of(Index dof) const { return weight2.empty() ? 1 : weight2[dof]; }

  /// For `draws` draws: spread evenly, by closeness, and by mass. The closest are certain.
  [[nodiscard]] InclusionProbabilities probabilities(double draws) const;
  /// A sample by those probabilities. For a distant cloud of equal dofs it takes only O(draws).
  [[nodiscard]] Sample draw(Index draws, Random& random) const;
  [[nodiscard]] Weighted weigh(const Sample& sample) const;
};

/// Writes masses for the quadrature points of summed dofs, which make errors on those points bound
/// errors on the sums.
void point_masses(const Dofs& dofs, std::vector<double>& masses);
/// The weight that those masses count as 1, which keeps them in range.
double point_mass_unit(const Dofs& dofs);

/// From distances to 1 / distance^2, levelled off far below the mean. Returns that at the mean.
float make_closeness(Floats& values);

/// Sets proximity and closeness from the geometry.
void measure_closeness(Both<Cloud>& clouds, Run& run);

/// Sets them from each dof's entry with its nearest neighbour. This is for kernels that vanish or
/// fall steeply, where distance does not tell which few dofs hold all of the norm.
template <class T>
void measure_closeness_by_entries(Both<Cloud>& clouds, const Assembler<T>& kernel, Run& run);

/// Adds to each sample, with mass 1, the nearest neighbours of the other's members. Between close
/// clouds the largest errors sit in these single entries, which independent draws never meet.
void add_partners(const Both<Cloud>& clouds, Both<Sample>& samples);

/// The Frobenius norm of the rounding in entries with normals; 0 without. See entry_rounding.
template <class T>
double rounding_floor(const Both<Cloud>& clouds, const Assembler<T>& kernel);

}  // namespace sixlr::detail
