#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "fem/ghosts.hpp"

namespace backheat {

/// The name of the field that every problem has.
inline constexpr std::string_view temperature_field = "temperature";

/// Numbers the degrees of freedom of some named fields, each of which has a value at every node.
/// A node's values lie side by side, as in a PETSc vector with a block size, so a local vector
/// holds the owned degrees of freedom and then the ghosts.
class DofMap {
 public:
  /// Collective. The mesh must outlive it.
  explicit DofMap(const Mesh& mesh,
                  std::vector<std::string> fields = {std::string(temperature_field)});

  const Mesh& mesh() const { return mesh_; }
  /// For arrays with one value per node, whatever the fields.
  const Ghosts& nodes() const { return nodes_; }

  const std::vector<std::string>& fields() const { return fields_; }
  /// The index of a field, which must be one of them.
  std::size_t field(std::string_view name) const;

  std::size_t local_size() const { return mesh_.points.size() * fields_.size(); }
  std::size_t owned_size() const { return mesh_.owned_count * fields_.size(); }
  std::int64_t total_size() const { return mesh_.total_nodes * std::ssize(fields_); }

  std::size_t local(std::size_t node, std::size_t field) const {
    return node * fields_.size() + field;
  }
  /// The row of a local degree of freedom in PETSc's vectors and matrices.
  std::int64_t global(std::size_t dof) const { return spread(mesh_.global_nodes, dof); }
  std::int64_t first_owned() const { return nodes_.first_owned() * std::ssize(fields_); }
  /// The rank that owns a row.
  int owner(std::int64_t row) const { return nodes_.owner(row / std::ssize(fields_)); }
  /// A number for each owned degree of freedom that is the same on any number of ranks.
  std::vector<std::int64_t> keys() const;

  /// Gives each ghost its owner's value. Collective.
  void update(std::span<double> local) const { nodes_.update(local, fields_.size()); }
  void update(Matrix& local) const { nodes_.update(local, fields_.size()); }
  /// Adds each ghost's value to its owner's, and zeroes the ghost: the transpose of `update`.
  void reverse_scatter(std::span<double> local) const {
    nodes_.reverse_scatter(local, fields_.size());
  }
  void reverse_scatter(Matrix& local) const { nodes_.reverse_scatter(local, fields_.size()); }

 private:
  // From the numbers of the nodes to that of a degree of freedom. One field needs no division.
  std::int64_t spread(const std::vector<std::int64_t>& numbers, std::size_t dof) const {
    const std::size_t width = fields_.size();
    if (width == 1) return numbers[dof];
    return numbers[dof / width] * std::ssize(fields_) + static_cast<std::int64_t>(dof % width);
  }

  const Mesh& mesh_;
  std::vector<std::string> fields_;
  Ghosts nodes_;
};

}  // namespace backheat
