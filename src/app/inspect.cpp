#include "app/commands.hpp"
#include "input/data/foreign.hpp"
#include "input/describe.hpp"
#include "mesh/files.hpp"

namespace backheat {
namespace {

// Instruments write .h5 files too.
std::string describe_mesh_or_advise(const std::filesystem::path& file, bool json) {
  try {
    return describe_mesh(file, json);
  } catch (const InputError& error) {
    if (file.extension() != ".h5" || !exists(file)) throw;
    throw InputError(std::string(error.what()) + ". An HDF5 file of measurements is not read. " +
                     way_to_convert(Foreign::hdf5, file));
  }
}

}  // namespace

void inspect(const std::filesystem::path& file, bool json, Communicator comm, Log& log) {
  comm.on_root([&] {
    std::string text =
        is_mesh_file(file) ? describe_mesh_or_advise(file, json) : describe_data_file(file, json);
    while (text.ends_with('\n')) text.pop_back();
    log.say(text);
  });
}

}  // namespace backheat
