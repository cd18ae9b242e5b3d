// The floating-point environment: traps, rounding, flushing to zero, and the exception flags.
// The library needs the default one, since it computes infinities and NaNs and tests for them.
#pragma once

#include <cfenv>

#include "base/non_copyable.hpp"

namespace sixlr::detail {

/// The environment that a call came in with.
struct HostEnvironment {
  std::fenv_t state{};
  bool is_default = false;  ///< Apart from the flags. False where that cannot be told.
};

/// While it lives, this thread has the default environment. It then gets its own back, flags
/// included. Every public function that computes holds one, mostly as a part of its Run.
class DefaultEnvironment : NonCopyable {
 public:
  /// A worker thread passes the host environment of the call that it serves.
  explicit DefaultEnvironment(const HostEnvironment* callers = nullptr);
  ~DefaultEnvironment();

  [[nodiscard]] const HostEnvironment* host() const { return host_; }

 private:
  HostEnvironment own_;
  const HostEnvironment* outer_;
  const HostEnvironment* host_;
};

/// While it lives, this thread has the traps and the rounding of the host's call. It surrounds each
/// callback, and the start of threads, which inherit them.
class InHostEnvironment : NonCopyable {
 public:
  InHostEnvironment();
  ~InHostEnvironment();

 private:
  const HostEnvironment* host_;
};

}  // namespace sixlr::detail
