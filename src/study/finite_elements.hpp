#pragma once

#include "study/backend.hpp"

namespace backheat {

std::unique_ptr<Backend> make_finite_element_backend(const Case& setup, Communicator comm,
                                                     Log& log);

}  // namespace backheat
