#pragma once

#include <string>

#include "inverse/methods/method.hpp"

namespace backheat {

/// The method that runs one of TAO's own types. Throws InputError if that cannot take the problem.
Method library_method(const std::string& tao_type);

}  // namespace backheat
