#pragma once

#include "output/results.hpp"

namespace backheat {

inline std::string name_of_voids_table(const std::string& path) { return "voids/" + path; }

/// Adds a report to results.voids, and its table.
void add_voids(Results& results, const VoidReport& report, Communicator comm);

}  // namespace backheat
