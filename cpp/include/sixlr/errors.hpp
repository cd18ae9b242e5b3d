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

/// An iterative solve did not reach its tolerance.
class ConvergenceError : public Error {
 public:
  ConvergenceError(const std::string& message, double residual)
      : Error(message), residual_(residual) {}

  /// The relative residual that was reached.
  [[nodiscard]] double residual() const { return residual_; }

 private:
  double residual_;
};

/// A matrix is singular, to rounding.
class SingularError : public Error {
 public:
  using Error::Error;
};

/// A file is not sixlr's, is damaged, or comes from a later version.
class FormatError : public Error {
 public:
  using Error::Error;
};

/// A progress callback returned false.
class Cancelled : public Error {
 public:
  Cancelled() : Error("cancelled by the progress callback") {}
};

}  // namespace sixlr
