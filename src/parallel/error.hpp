#pragma once

#include <stdexcept>
#include <string>

namespace backheat {

enum class ExitCode { done = 0, failure = 1, bad_input = 2, not_converged = 3, checkpoint = 75 };

/// A failure with a message for the user. Throw it on every rank, or inside
/// Communicator::together, which carries it to the others.
class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& message, ExitCode code = ExitCode::failure)
      : std::runtime_error(message), code_(code) {}
  ExitCode code() const { return code_; }

 private:
  ExitCode code_;
};

class InputError : public Error {
 public:
  explicit InputError(const std::string& message) : Error(message, ExitCode::bad_input) {}
};

class NotConverged : public Error {
 public:
  explicit NotConverged(const std::string& message) : Error(message, ExitCode::not_converged) {}
};

/// Where something was written by the user.
struct Origin {
  std::string file;
  int line = 0;     ///< from 1; 0 if there is none
  std::string key;  ///< dotted path, as in interface.bond.resistance; may be empty

  /// "file:line: key: message"
  std::string describe(const std::string& message) const;
  /// Throws InputError. The message says what is wrong and how to mend it.
  [[noreturn]] void fail(const std::string& message) const;
};

}  // namespace backheat
