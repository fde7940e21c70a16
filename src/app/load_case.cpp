#include "app/commands.hpp"

namespace backheat {

Case load_case(const CaseRequest& request, Communicator comm, Log& log) {
  Case setup;
  comm.together([&] { setup = read_case(request.file, request.overrides); });
  for (const std::string& warning : setup.warnings) log.warn(warning);
  return setup;
}

}  // namespace backheat
