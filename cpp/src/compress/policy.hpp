// All decisions of a whole matrix's build. They are pure functions of a few numbers that are the
// same on all processes, so they need no entries and no messages.
#pragma once

#include "compress/diagnosis.hpp"
#include "skeleton/cluster_skeleton.hpp"

namespace sixlr::detail {

/// How the next far field is to be built. The three parts are independent.
struct Recipe {
  struct Tolerance {
    double clusters = 0;        ///< What error_budget.hpp shares among the clusters.
    double shared = 0;          ///< For shared or demodulated skeletons, over tol.
    double noise = 0;           ///< What a cluster may take where more rank would follow noise.
    bool follows_rank = false;  ///< See rank_factor.
  };
  struct Sampling {
    double density = 1;
    Focus focus = Focus::wide;
    bool is_validated = false;    ///< Each skeleton is tried on fresh samples.
    bool spares_entries = false;  ///< As in SkeletonGoal.
    bool on_points = false;       ///< Likewise.
  };
  struct Storage {
    bool in_float32 = false;
    bool is_rounded = false;  ///< Products take the kernel from Evaluator::rounded.
  };

  Tolerance tolerance;
  Sampling sampling;
  Storage storage;
  /// If positive, the last skeletons are kept where they meet this tolerance on fresh samples.
  double keeps_at = 0;
  double work = kInfinity;  ///< What choosing the skeletons may take, in direct sums.
  int attempt = 1;          ///< Repairs of shared skeletons do not count.
};

/// How the last far field fared.
struct Verdict {
  enum class Kind : unsigned char { not_built, rank_too_high, built, checked };

  Kind kind = Kind::not_built;
  double miss = 0;  ///< The error, over the most that passes the check.
  /// The same beside a faint share of the near field's norm, once that has been measured.
  std::optional<double> miss_if_faint = std::nullopt;
  bool search_found_nothing = false;  ///< Rough blocks have been sought since.
};

/// Of the whole matrix.
struct Facts {
  double tol = 0;
  double noise = 0;
  bool is_local = false;
  bool is_very_uneven = false;
  bool is_shared =
      false;  ///< Any process's levels share skeletons, or its far field is demodulated.
  /// Products evaluate the kernel, and no other process relies on the skeletons.
  bool may_stop = true;
  bool is_erratic = false;  ///< The kernel gives other values when it is asked again.
  bool dense_fits = true;
  double far_share = 1;   ///< Of the entries.
  double work_share = 0;  ///< The entries that a product with the far field goes through, likewise.
  double work = 0;        ///< Of the build so far, in direct sums.
  double check_work = 0;  ///< What storing and checking this far field would add.
  double most_work = kInfinity;  ///< What the promise on cost allows the build.
  bool far_fits = true;          ///< This far field, with its entries if they are stored.
  bool is_radial = false;        ///< As in Diagnosis.
};

enum class Action : unsigned char {
  build,
  check,
  stop_compressing,  ///< Keeps the blocks, but gives every leaf all its dofs as its skeleton.
  accept,
  tighten,
  unshare,
  store_rough_blocks,
  measure_near_field,
  go_dense,
  refuse
};

/// Why the matrix goes dense, or is refused.
enum class Cause : unsigned char { none, noise, rank, miss, little_saving, erratic };

struct Decision {
  Action action;
  Recipe recipe;  ///< For the next far field.
  Cause cause = Cause::none;
};

/// Whether skeletons that leave this share of the entries are worth no effort.
bool saves_little(double share_left);

/// What the next choice of skeletons may take, in direct sums.
double work_for_skeletons(const Facts& facts);

Recipe first_recipe(const Plan& plan, const Diagnosis& diagnosis, bool has_cones);

Decision next(const Recipe& recipe, const Verdict& verdict, const Facts& facts);

}  // namespace sixlr::detail
