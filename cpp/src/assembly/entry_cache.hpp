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

/// For Entries. It asks for all the unknowns of a location together, keeps each answer as it came,
/// and asks only for what those lack. Answers are kept up to a fixed size; and past that if the
/// build goes on to take a good part of the whole matrix, which then costs little more than filling
/// it.
template <class T>
class EntryCache final : public HostCache<T> {
 public:
  struct Answer {
    Rectangle ids;
    Matrix<T> values;
    /// On a side where it has much of the matrix: the place of each of the host's indices, or -1.
    Both<std::vector<std::int32_t>> places = {};
  };

  /// Each side has all of the host's indices, in any order.
  EntryCache(const Evaluator<T>& host, const Both<Dofs>& dofs);

  [[nodiscard]] bool fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                          bool transpose) const override;

  [[nodiscard]] Index evaluations() const override { return evaluations_; }
  void keep_no_more(double /*share*/) override { is_closed_ = true; }
  /// For an answer that the host gave directly.
  void keep(Answer answer) const;
  /// Keeps every answer from now on, if the whole matrix fits in memory.
  void keep_all() { unkept_ = static_cast<Index>(entries_); }

 private:
  /// A row or a column of an answer.
  struct Line {
    std::int32_t answer;
    std::int32_t place;
    Index earlier;  ///< The last line before it with the same index, or -1.
  };
  /// The lines of one of the host's indices.
  struct Chain {
    Index last = -1;
    Index length = 0;
  };
  /// One call's work space.
  struct Request {
    Rectangle ids;     ///< Each once, and with its siblings.
    Rectangle wanted;  ///< The places among those of the ones that were asked for.
    Both<std::vector<std::int32_t>> places;  ///< Of each of the host's indices in `ids`, or -1.
    /// The lines that it shares with answers, with their places in it, chained by answer.
    std::vector<std::pair<Line, Index>> met;
    std::vector<Index> last_met;  ///< For each answer, or -1.
    std::vector<std::int32_t> answers;
    Rectangle from;
    Rectangle to;
  };

  [[nodiscard]] Request borrow_request() const;
  /// Fills `met` and `answers` from the side that has fewer lines, and returns that side.
  int meet_answers(Request& request) const;
  /// Copies the known entries, and returns which to ask for.
  std::vector<Rectangle> look_up(Request& request, MatrixRef<T> values) const;
  [[nodiscard]] Answer ask(Rectangle ids) const;
  [[nodiscard]] bool is_worth_keeping(Index rows, Index cols) const;

  const Evaluator<T>& host_;
  Both<Siblings> siblings_;
  double entries_;  // Of the whole matrix.
  bool whole_fits_;
  bool is_closed_ = false;
  mutable std::atomic<Index> evaluations_{0};
  mutable std::atomic<Index> unkept_{0};

  mutable std::shared_mutex answers_mutex_;
  mutable std::deque<Answer> answers_;
  mutable std::vector<Line> lines_;
  mutable Both<std::vector<Chain>> chains_;  // For each of the host's indices.

  mutable std::mutex spare_mutex_;
  mutable std::vector<Request> spare_requests_;
};

}  // namespace sixlr::detail
