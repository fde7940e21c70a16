#include "fem/dof_map.hpp"

#include <algorithm>

namespace backheat {

DofMap::DofMap(const Mesh& mesh, std::vector<std::string> fields)
    : mesh_(mesh), fields_(std::move(fields)), nodes_(mesh) {}

std::size_t DofMap::field(std::string_view name) const {
  const auto found = std::ranges::find(fields_, name);
  if (found == fields_.end()) throw Error("there is no field " + std::string(name));
  return found - fields_.begin();
}

std::vector<std::int64_t> DofMap::keys() const {
  std::vector<std::int64_t> all(owned_size());
  for (std::size_t dof = 0; dof < all.size(); ++dof) all[dof] = spread(mesh_.node_ids, dof);
  return all;
}

}  // namespace backheat
