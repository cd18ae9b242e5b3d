#pragma once

#include <memory>
#include <mutex>

#include "base/matrix.hpp"

namespace sixlr::detail {

template <class T>
class LinearMap;

/// The kinds of preconditioner, from the cheapest up; `given` is the caller's own.
enum class Method : unsigned char { none, diagonal, sparse, near_field, factors, given };

template <class T>
struct Preconditioner {
  Method method = Method::none;
  std::shared_ptr<const LinearMap<T>> inverse = nullptr;
  double tol = 1;  ///< Of factors; 0 for the matrix's own dense LU.
};

struct Places;

/// What solves leave for later ones. Any thread may use it.
template <class T>
class SolverCache {
 public:
  struct Kept {
    Preconditioner<T> preconditioner;
    std::shared_ptr<const Places> places;  ///< Of the unknowns of a sum or of blocks.
    Index bytes_of_places = 0;
    std::shared_ptr<const Scales> scales;  ///< Those that equilibrate the matrix, by position.
    /// The augmented matrix of the last least-squares problem. It does not own the matrix itself.
    std::shared_ptr<const LinearMap<T>> augmented;
    double damp = 0;   ///< Of that problem.
    double shift = 0;  ///< On the diagonal of that matrix.
  };

  [[nodiscard]] Kept get() const {
    const std::scoped_lock lock(mutex_);
    return kept_;
  }

  template <class Change>
  void change(Change change) {
    const std::scoped_lock lock(mutex_);
    change(kept_);
  }

  [[nodiscard]] Index bytes() const {
    const Kept kept = get();
    return (kept.preconditioner.inverse ? kept.preconditioner.inverse->bytes() : 0) +
           kept.bytes_of_places + (kept.scales ? 2 * bytes_of((*kept.scales)[0]) : 0) +
           (kept.augmented ? kept.augmented->cache.bytes() : 0);
  }

 private:
  mutable std::mutex mutex_;
  Kept kept_;
};

}  // namespace sixlr::detail
