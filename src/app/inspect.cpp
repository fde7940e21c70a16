#include "app/commands.hpp"
#include "input/describe.hpp"
#include "mesh/files.hpp"

namespace backheat {

void inspect(const std::filesystem::path& file, bool json, Communicator comm, Log& log) {
  comm.on_root([&] {
    std::string text =
        is_mesh_file(file) ? describe_mesh(file, json) : describe_data_file(file, json);
    while (text.ends_with('\n')) text.pop_back();
    log.say(text);
  });
}

}  // namespace backheat
