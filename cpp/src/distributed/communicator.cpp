#include "distributed/communicator.hpp"

#include "base/floating_point.hpp"
#include "base/require.hpp"
#include "sixlr/errors.hpp"

namespace sixlr::detail {
namespace {

/// Carries an exception that all processes already know of out of the work.
struct Relayed : std::exception {
  explicit Relayed(std::exception_ptr known) : failure(std::move(known)) {}
  std::exception_ptr failure;
};

enum class Kind : unsigned char { other, argument, memory, tolerance, singular, cancelled };

/// A kind, a number and the letters of a message. It needs no allocation, which may be what failed.
using Notice = std::array<double, 600>;
constexpr std::size_t kFirstLetter = 2;

void write_notice(const std::exception_ptr& failure, Notice& notice) {
  auto write = [&](Kind kind, const char* message) {
    notice[0] = static_cast<double>(kind);
    for (std::size_t k = kFirstLetter; k < notice.size() && *message != 0; ++k)
      notice[k] = static_cast<unsigned char>(*message++);
  };
  try {
    std::rethrow_exception(failure);
  } catch (const std::invalid_argument& error) {
    write(Kind::argument, error.what());
  } catch (const std::bad_alloc& error) {
    write(Kind::memory, error.what());
  } catch (const ToleranceError& error) {
    write(Kind::tolerance, error.what());
    notice[1] = error.error();
  } catch (const SingularError& error) {
    write(Kind::singular, error.what());
  } catch (const Cancelled& error) {
    write(Kind::cancelled, error.what());
  } catch (const std::exception& error) {
    write(Kind::other, error.what());
  } catch (...) {
    write(Kind::other, "a callback threw");
  }
}

template <class Base>
struct Marked : Base, FromAnotherRank {
  using Base::Base;
};

std::exception_ptr read_notice(const Notice& notice, int rank) {
  std::string message = text("on rank ", rank, ": ");
  for (std::size_t k = kFirstLetter; k < notice.size() && notice[k] != 0; ++k)
    message += static_cast<char>(static_cast<unsigned char>(notice[k]));
  switch (static_cast<Kind>(notice[0])) {
    case Kind::argument:
      return std::make_exception_ptr(Marked<std::invalid_argument>(message));
    case Kind::memory:
      return std::make_exception_ptr(Marked<OutOfMemory>(message));
    case Kind::tolerance:
      return std::make_exception_ptr(Marked<ToleranceError>(message, notice[1]));
    case Kind::singular:
      return std::make_exception_ptr(Marked<SingularError>(message));
    case Kind::cancelled:
      return std::make_exception_ptr(Marked<Cancelled>());
    case Kind::other:
      break;
  }
  return std::make_exception_ptr(Marked<Error>(message));
}

/// Those for other processes, in pieces that MPI's int can count.
std::vector<Communicator::Message> in_pieces(const std::vector<Communicator::Message>& messages,
                                             int own_rank) {
  constexpr Index kLongest = Index{1} << 30;
  std::vector<Communicator::Message> pieces;
  for (const auto& [rank, data, bytes] : messages) {
    for (Index first = 0; first < bytes && rank != own_rank; first += kLongest)
      pieces.push_back({rank, data + first, std::min(kLongest, bytes - first)});
  }
  return pieces;
}

}  // namespace

std::exception_ptr Communicator::roll_call(const std::exception_ptr& own) const {
  if (size_ == 1) return own;
  double from_end = own ? size_ - rank_ : 0;
  network_->reduce(&from_end, 1, true);
  if (from_end == 0) return nullptr;
  const int first_failed = size_ - static_cast<int>(from_end);
  Notice notice{};
  if (first_failed == rank_) write_notice(own, notice);
  network_->reduce(notice.data(), static_cast<int>(notice.size()), false);
  return own ? own : read_notice(notice, first_failed);
}

void Communicator::begin_step() const {
  if (const std::exception_ptr failure = roll_call(nullptr)) throw Relayed(failure);
}

void Communicator::together(const std::function<void()>& work) const {
  const DefaultEnvironment environment;
  std::exception_ptr own;
  try {
    work();
  } catch (const Relayed& relayed) {
    std::rethrow_exception(relayed.failure);
  } catch (...) {
    own = std::current_exception();
  }
  if (const std::exception_ptr failure = roll_call(own)) std::rethrow_exception(failure);
}

std::vector<double> Communicator::sums(std::vector<double> values) const {
  begin_step();
  network_->reduce(values.data(), static_cast<int>(values.size()), false);
  return values;
}

std::vector<double> Communicator::maxima(std::vector<double> values) const {
  begin_step();
  network_->reduce(values.data(), static_cast<int>(values.size()), true);
  return values;
}

void Communicator::require_same(const std::vector<Setting>& settings) const {
  std::vector<double> ends;
  for (const Setting& setting : settings) {
    ends.push_back(setting.value.value_or(-kInfinity));
    ends.push_back(-setting.value.value_or(kInfinity));
  }
  ends = maxima(std::move(ends));
  for (std::size_t k = 0; k < settings.size(); ++k)
    require(ends[2 * k] <= -ends[2 * k + 1], settings[k].name, " must be the same on all ranks");
}

void Communicator::transfer(const std::vector<Message>& sends,
                            const std::vector<Message>& receives) const {
  const std::vector<Message> out = in_pieces(sends, rank_);
  const std::vector<Message> in = in_pieces(receives, rank_);
  begin_step();
  if (!out.empty() || !in.empty()) network_->transfer(out, in);
  auto is_own = [&](const Message& message) { return message.rank == rank_; };
  const auto from = std::find_if(sends.begin(), sends.end(), is_own);
  const auto to = std::find_if(receives.begin(), receives.end(), is_own);
  if (from != sends.end() && to != receives.end()) std::copy_n(from->data, from->bytes, to->data);
}

std::vector<Index> Communicator::exchange(std::vector<Index> counts) const {
  std::vector<Index> received(size_);
  Both<std::vector<Message>> messages;
  for (int r = 0; r < size_; ++r) {
    messages[0].push_back({r, reinterpret_cast<char*>(&counts[r]), sizeof(Index)});
    messages[1].push_back({r, reinterpret_cast<char*>(&received[r]), sizeof(Index)});
  }
  transfer(messages[0], messages[1]);
  return received;
}

std::vector<MessageBuffer> Communicator::exchange(std::vector<MessageBuffer> buffers) const {
  std::vector<MessageBuffer> received(size_);
  std::swap(received[rank_], buffers[rank_]);
  std::vector<Index> sizes(size_);
  for (int r = 0; r < size_; ++r) sizes[r] = size_of(buffers[r].bytes);
  const std::vector<Index> expected = exchange(sizes);
  Both<std::vector<Message>> messages;
  for (int r = 0; r < size_; ++r) {
    if (r == rank_) continue;
    received[r].bytes.resize(expected[r]);
    messages[0].push_back({r, buffers[r].bytes.data(), sizes[r]});
    messages[1].push_back({r, received[r].bytes.data(), expected[r]});
  }
  transfer(messages[0], messages[1]);
  return received;
}

}  // namespace sixlr::detail
