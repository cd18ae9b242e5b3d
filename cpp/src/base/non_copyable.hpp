#pragma once

namespace sixlr::detail {

/// The base of guards, of interfaces, and of objects that refer to their own members.
struct NonCopyable {
  NonCopyable() = default;
  NonCopyable(const NonCopyable&) = delete;
  NonCopyable& operator=(const NonCopyable&) = delete;
};

}  // namespace sixlr::detail
