#pragma once

#include <vector>

#include "support/catch.hpp"
#include "support/program.hpp"

namespace backheat::test {

/// Passes a run on if it ended with the given code; otherwise fails, showing its output.
inline Ran ended(Ran ran, int code = 0) {
  INFO(ran.output);
  REQUIRE(ran.code == code);
  return ran;
}

/// Checks the first values against references, each within `margin` or the share `epsilon` of it.
inline void check_near(const std::vector<double>& values, const std::vector<double>& references,
                       double margin, double epsilon = 0.0) {
  REQUIRE(values.size() >= references.size());
  for (std::size_t k = 0; k < references.size(); ++k) {
    INFO("entry " << k);
    CHECK(values[k] == Approx(references[k]).margin(margin).epsilon(epsilon));
  }
}

}  // namespace backheat::test
