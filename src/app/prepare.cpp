#include <fmt/format.h>

#include "app/commands.hpp"
#include "mesh/files.hpp"

namespace backheat {

void prepare(const CaseRequest& request, std::filesystem::path file, Communicator comm, Log& log) {
  const Case setup = load_case(request, comm, log);
  if (setup.stack) Origin{setup.file.string()}.fail("a stack has no mesh file to prepare");
  if (file.empty()) file = std::filesystem::path(request.file).replace_extension(".mesh.h5");
  if (file.extension() != ".h5")
    Origin{file.string()}.fail("a prepared mesh's name must end in .h5");
  prepare_mesh(setup, comm, file);
  log.say(
      fmt::format("wrote {}\nTo use it, make it the `file` of [mesh]. The section's other keys "
                  "stay as they are.",
                  file.string()));
}

}  // namespace backheat
