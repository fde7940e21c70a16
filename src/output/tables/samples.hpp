#pragma once

#include "output/results.hpp"

namespace backheat {

extern const TableKind samples_table;

/// `draws` has a column for each of uncertainty.labels, in SI, and the chains' rows one after
/// another.
void add_samples(Results& results, const Unknowns& unknowns, const Matrix& draws);

}  // namespace backheat
