#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <optional>

#include "base/collective.hpp"
#include "distributed/message_buffer.hpp"
#include "sixlr/distributed.hpp"

namespace sixlr::detail {

/// The processes that share a matrix, and their collective steps.
///
/// Every step begins with a roll call, a reduction of one number. A process that has thrown answers
/// the next roll call from its handler, whichever step the others have reached; so they throw too,
/// and none waits for a message that will never come.
class Communicator final : public Collective {
 public:
  using Message = Network::Message;

  explicit Communicator(std::shared_ptr<const Network> network)
      : network_(std::move(network)), rank_(network_->rank()), size_(network_->size()) {}

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  /// All steps are taken inside `work`. A process where it throws gets its own exception. The
  /// others get one of the same kind, with that process's number and message.
  void together(const std::function<void()>& work) const;

  [[nodiscard]] std::vector<double> sums(std::vector<double> values) const override;
  [[nodiscard]] std::vector<double> maxima(std::vector<double> values) const override;

  struct Setting {
    const char* name;
    std::optional<double> value;  ///< Unset where any will do.
  };
  /// Throws std::invalid_argument if processes differ on a setting.
  void require_same(const std::vector<Setting>& settings) const;

  /// Of the counts of the lower processes.
  [[nodiscard]] Index sum_before(Index count) const {
    const std::vector<Index> counts = exchange(std::vector<Index>(size_, count));
    return std::accumulate(counts.begin(), counts.begin() + rank_, Index{0});
  }
  /// Sends value r to rank r, and returns what each process sent here.
  [[nodiscard]] std::vector<Index> exchange(std::vector<Index> counts) const;
  [[nodiscard]] std::vector<MessageBuffer> exchange(std::vector<MessageBuffer> buffers) const;
  template <class Value>
  [[nodiscard]] std::vector<std::vector<Value>> exchange(
      std::vector<std::vector<Value>> lists) const {
    std::vector<MessageBuffer> buffers(size_);
    for (int r = 0; r < size_; ++r) {
      if (!lists[r].empty()) buffers[r].array(std::exchange(lists[r], {}));
    }
    buffers = exchange(std::move(buffers));
    for (int r = 0; r < size_; ++r) {
      if (!buffers[r].bytes.empty()) lists[r] = buffers[r].array<Value>();
    }
    return lists;
  }
  /// Messages may have any length, and there is at most one to and one from each process.
  void transfer(const std::vector<Message>& sends, const std::vector<Message>& receives) const;

 private:
  /// Returns the exception for this process if any process has failed.
  [[nodiscard]] std::exception_ptr roll_call(const std::exception_ptr& own) const;
  void begin_step() const;

  std::shared_ptr<const Network> network_;
  int rank_;
  int size_;
};

}  // namespace sixlr::detail
