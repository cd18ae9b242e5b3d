// Argument checks and the text of error messages.
#pragma once

#include <initializer_list>
#include <ostream>
#include <stdexcept>
#include <string>

#include "sixlr/views.hpp"

namespace sixlr::detail {

/// One part of a message, of any type that a stream takes. It spares each message its own
/// formatting code, which is slow to compile.
class MessagePart {
 public:
  template <class Value>
  MessagePart(const Value& value) : value_(&value), write_(write_as<Value>) {}
  MessagePart(const char* words)
      : value_(words),
        write_([](std::ostream& out, const void* at) { out << static_cast<const char*>(at); }) {}

  void write(std::ostream& out) const { write_(out, value_); }

 private:
  template <class Value>
  static void write_as(std::ostream& out, const void* at) {
    out << *static_cast<const Value*>(at);
  }

  const void* value_;
  void (*write_)(std::ostream&, const void*);
};

/// With numbers to three digits, in any locale.
std::string joined(std::initializer_list<MessagePart> parts);
[[noreturn]] void reject_with(std::initializer_list<MessagePart> parts);

template <class... Parts>
std::string text(const Parts&... parts) {
  return joined({parts...});
}

template <class... Parts>
[[noreturn]] void reject(const Parts&... parts) {
  reject_with({parts...});
}

template <class... Parts>
void require(bool holds, const Parts&... parts) {
  if (!holds) reject_with({parts...});
}

template <class T>
void require_view(MatrixView<T> view, const char* name) {
  require(view.rows >= 0 && view.cols >= 0, name, " has a negative size");
  require(view.data != nullptr || view.rows == 0 || view.cols == 0, name, " is a null pointer");
}

template <class T>
void require_shape(MatrixView<T> view, Index rows, Index cols, const char* name) {
  require_view(view, name);
  require(view.rows == rows && view.cols == cols, name, " must have shape (", rows, ", ", cols,
          "), not (", view.rows, ", ", view.cols, ")");
}

inline constexpr double kTightestTolerance = 1e-14;

inline void require_tolerance(double tol) {
  require(tol >= kTightestTolerance && tol < 1, "tol must be at least 1e-14 and less than 1, not ",
          tol);
}

}  // namespace sixlr::detail
