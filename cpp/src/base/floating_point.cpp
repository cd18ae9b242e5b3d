#include "base/floating_point.hpp"

#include <cstdint>
#include <utility>

namespace sixlr::detail {
namespace {

/// Null while the host's code runs on this thread.
thread_local const HostEnvironment* current_host = nullptr;

/// Setting an environment takes as long as a small callback, and this test spares most hosts that.
bool has_default_modes() {
#if defined(__x86_64__) && defined(__GNUC__)
  constexpr unsigned kFlags = 0x3f;
  std::uint16_t x87 = 0;
  __asm__ volatile("fnstcw %0" : "=m"(x87));
  return x87 == 0x37f && (__builtin_ia32_stmxcsr() & ~kFlags) == 0x1f80;
#else
  return false;
#endif
}

}  // namespace

DefaultEnvironment::DefaultEnvironment(const HostEnvironment* callers)
    : outer_(current_host), host_(outer_) {
  if (outer_ != nullptr) return;
  std::fegetenv(&own_.state);
  own_.is_default = has_default_modes();
  if (!own_.is_default) std::fesetenv(FE_DFL_ENV);
  current_host = host_ = callers != nullptr ? callers : &own_;
}

DefaultEnvironment::~DefaultEnvironment() {
  if (outer_ != nullptr) return;
  current_host = nullptr;
  std::fesetenv(&own_.state);
}

InHostEnvironment::InHostEnvironment() : host_(std::exchange(current_host, nullptr)) {
  if (host_ != nullptr && !host_->is_default) std::fesetenv(&host_->state);
}

InHostEnvironment::~InHostEnvironment() {
  current_host = host_;
  if (host_ != nullptr && !has_default_modes()) std::fesetenv(FE_DFL_ENV);
}

}  // namespace sixlr::detail
