#include "study/backend.hpp"

#include "study/finite_elements.hpp"
#include "study/spectral.hpp"

namespace backheat {

std::unique_ptr<Backend> make_backend(const Case& setup, Communicator comm, Log& log) {
  if (auto spectral = try_spectral_backend(setup, comm, log)) return spectral;
  return make_finite_element_backend(setup, comm, log);
}

}  // namespace backheat
