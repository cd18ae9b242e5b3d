// Bad arguments throw std::invalid_argument and a lack of memory std::bad_alloc. Everything else
// that sixlr throws derives from Error. Exceptions from callbacks pass through unchanged.
#pragma once

#include <stdexcept>
#include <string>

namespace sixlr {

class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The tolerance could not be met. The message gives the cause and what to do.
class ToleranceError : public Error {
 public:
  ToleranceError(const std::string& message, double error) : Error(message), error_(error) {}

  /// The relative error that was reached.
  [[nodiscard]] double error() const { return error_; }

 private:
  double error_;
};

/// A progress callback returned false.
class Cancelled : public Error {
 public:
  Cancelled() : Error("cancelled by the progress callback") {}
};

}  // namespace sixlr
