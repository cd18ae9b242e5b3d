#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <shared_mutex>

#include "assembly/rectangles.hpp"
#include "geometry/siblings.hpp"
#include "kernels/evaluator.hpp"

namespace sixlr::detail {

/// Stands between a build and a host's expensive kernel.
template <class T>
class HostCache : public Evaluator<T> {
 public:
  using Evaluator<T>::Evaluator;

  /// The values that the host has been asked for.
  [[nodiscard]] virtual Index evaluations() const = 0;
  /// For the last step of a build, which will ask for this share of the matrix.
  virtual void keep_no_more(double share) = 0;
};

/// For Entries. It asks for all the unknowns of a
/// location together, keeps each answer as it came, and asks only for what those lack. Answers are
/// kept up to a fixed size; and past that if the build goes on to take a good part of the whole
/// matrix, which then costs little more than filling it.
template <class T>
class EntryCache final : public HostCache<T> {
 public:
  /// Each side has all of the host's indices, in any order.
  EntryCache(const Evaluator<T>& host, const Both<Dofs>& dofs);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;

  [[nodiscard]] Index evaluations() const override { return evaluations_; }
  void keep_no_more(double /*share*/) override { is_closed_ = true; }

 private:
  struct Answer {
    Rectangle ids;
    Matrix<T> values;
  };
  /// A row or a column of an answer.
  struct Line {
    std::int32_t answer;
    std::int32_t place;
  };
  /// For each of the host's indices, its place in a request, or -1.
  using Places = Both<std::vector<std::int32_t>>;

  [[nodiscard]] Places borrow_places() const;
  /// Copies the known entries, and returns which to ask for.
  std::vector<Rectangle> look_up(const Rectangle& ids, const Places& places,
                                 MatrixRef<T> values) const;
  [[nodiscard]] Answer ask(Rectangle ids) const;
  [[nodiscard]] bool is_worth_keeping(Index rows, Index cols) const;
  void keep(Answer answer) const;

  const Evaluator<T>& host_;
  Both<Siblings> siblings_;
  double entries_;  // Of the whole matrix.
  bool whole_fits_;
  bool is_closed_ = false;
  mutable std::atomic<Index> evaluations_{0};
  mutable std::atomic<Index> unkept_{0};

  mutable std::shared_mutex answers_mutex_;
  mutable std::deque<Answer> answers_;
  mutable Both<std::vector<std::vector<Line>>> lines_;  // For each of the host's indices.

  mutable std::mutex spare_mutex_;
  mutable std::vector<Places> spare_places_;
};

}  // namespace sixlr::detail
