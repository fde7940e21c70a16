#pragma once

#include <filesystem>
#include <optional>
#include <string>

// The names of the files that hold a run's fields.
namespace backheat {

constexpr const char* fields_index_name = "fields.xdmf";

std::string snapshot_file_name(int step);
/// The mesh of the steps from `first_step` on. A resumed run writes its own, as the order of the
/// nodes depends on the number of ranks.
std::string mesh_file_name(int first_step);
/// The step in the name of either kind of file; nothing for any other name.
std::optional<int> step_of_file(const std::filesystem::path& path);

}  // namespace backheat
