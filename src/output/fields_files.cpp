#include "output/fields_files.hpp"

#include <fmt/format.h>

#include <charconv>

namespace backheat {

std::string snapshot_file_name(int step) { return fmt::format("fields-{:06}.h5", step); }

std::string mesh_file_name(int first_step) {
  return fmt::format("fields-mesh-{:06}.h5", first_step);
}

std::optional<int> step_of_file(const std::filesystem::path& path) {
  const std::string name = path.filename().string();
  int step = 0;
  std::from_chars(name.data() + (name.rfind('-') + 1), name.data() + name.size(), step);
  if (name == snapshot_file_name(step) || name == mesh_file_name(step)) return step;
  return std::nullopt;
}

}  // namespace backheat
