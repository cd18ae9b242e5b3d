#pragma once

#include "compress/layout.hpp"
#include "probe/survey.hpp"
#include "verify/check.hpp"

namespace sixlr::detail {

/// The third stage of a build: what the traits and a few entries tell of the kernel. But for the
/// survey's numbers for each dof, it is the same on all processes.
struct Diagnosis {
  bool is_radial = false;  ///< Distance alone tells which blocks are smooth.
  bool is_even = false;    ///< There are also no steep blocks, uneven weights or grading.
  /// Nor are there waves, so that distance tells the size of blocks too.
  bool is_uniform = false;
  bool is_local = false;  ///< The kernel vanishes at a distance, and its steep blocks are stored.
  /// The scales differ so much that the matrix has many equilibrations, and the check sees one.
  bool is_very_uneven = false;
  bool suits_point_skeletons = false;
  double noise = 0;  ///< See measure_noise.
  std::vector<Decay> decays = {};
  std::shared_ptr<const Survey> survey = nullptr;  ///< Null until its numbers are needed.

  [[nodiscard]] bool is_balanced() const { return !survey || survey->is_balanced; }
  /// Those that equilibrate the matrix. Empty if it is balanced.
  [[nodiscard]] const Scales& scales() const;
  /// As for check_far_field.
  [[nodiscard]] Both<double> floors() const;
};

/// A layout, and the diagnosis that it follows from.
struct Findings {
  Layout layout;
  Diagnosis diagnosis;
};

template <class T>
struct Context;

// These are collective.

/// It also stores the blocks that are known to be steep.
template <class T>
Findings diagnose(Layout layout, Context<T>& context);

/// The same findings, with a survey.
template <class T>
Findings surveyed(Findings findings, Context<T>& context);

struct Repair {
  Findings findings;
  bool has_found_blocks = false;
};

/// Stores the blocks across which the kernel falls too far for samples to stand for them.
template <class T>
Repair store_steep_blocks(Findings findings, const std::vector<Index>& suspect_rows,
                          Context<T>& context);

/// Stores the blocks that a check's large error points to: steep ones, and those of high rank.
template <class T>
Repair store_rough_blocks(Findings findings, const FarError& checked, bool is_first_search,
                          Context<T>& context);

}  // namespace sixlr::detail
