#include "physics/state.hpp"

#include <fmt/format.h>

#include <cmath>

namespace backheat {

void Fault::report(const Value& value, double found, const double* temperature) {
  // A temperature that is no number is the solver's failure, and no fault of the value.
  if (temperature != nullptr && std::isnan(*temperature)) return;
  const double severity = std::isfinite(found) ? 1.0 + std::abs(found) : HUGE_VAL;
  if (severity <= severity_) return;
  severity_ = severity;
  const std::string where = temperature != nullptr ? fmt::format(" at {:.5g} K", *temperature) : "";
  const char* allowed = value.range == Range::fraction   ? "between 0 and 1"
                        : value.range == Range::positive ? "positive"
                                                         : "zero or positive";
  const std::string problem =
      std::isfinite(found)
          ? fmt::format("is {}{:.4g}{}{}{}, but must be {}", found < 0.0 ? "negative, " : "", found,
                        value.unit.empty() ? "" : " ", value.unit, where, allowed)
          : "is not a finite number" + where;
  sentence_ = value.origin.describe(
      problem + (temperature != nullptr ? "; give a formula or table that holds at that temperature"
                                        : "; check its formula (x, y and z are in metres)"));
}

void Fault::report(const Origin& origin, const std::string& problem) {
  if (happened()) return;
  severity_ = 1.0;
  sentence_ = origin.describe(problem);
}

std::string Fault::describe(Communicator comm) const {
  const double worst = comm.max(severity_);
  if (worst == 0.0) return "";
  std::string sentence = sentence_;
  comm.broadcast(sentence, comm.min(severity_ == worst ? comm.rank() : comm.size()));
  return sentence;
}

}  // namespace backheat
