#pragma once

#include <string>

#include "output/results.hpp"

namespace backheat {

/// The text of report.html, on the root. No rank gathers a field or a large table. Collective.
std::string report_of(const Results& results, const Case& setup, Communicator comm);

}  // namespace backheat
