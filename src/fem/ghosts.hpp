#pragma once

#include <petscsf.h>

#include <map>
#include <span>

#include "algebra/dense.hpp"
#include "mesh/mesh.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// Keeps the copies of a node on different ranks in step. Vectors have `width` values per local
/// node, the owned ones first. Every call is collective.
class Ghosts {
 public:
  explicit Ghosts(const Mesh& mesh);
  Ghosts(const Ghosts&) = delete;
  Ghosts& operator=(const Ghosts&) = delete;
  ~Ghosts();

  /// Gives each ghost its owner's value.
  void update(std::span<double> local, std::size_t width = 1) const;
  void update(Matrix& local, std::size_t width = 1) const;
  /// Adds each ghost's value to its owner's, and zeroes the ghost: the transpose of `update`.
  void reverse_scatter(std::span<double> local, std::size_t width = 1) const;
  void reverse_scatter(Matrix& local, std::size_t width = 1) const;
  /// Gives every copy the sum of all.
  void sum(std::span<double> local) const {
    reverse_scatter(local);
    update(local);
  }

  /// The rank that owns a global node.
  int owner(std::int64_t global_node) const;
  std::int64_t first_owned() const { return starts_[comm_.rank()]; }

 private:
  void move(double* interleaved, std::size_t width, bool to_owners) const;
  void move(Matrix& local, std::size_t width, bool to_owners) const;

  Communicator comm_;
  std::size_t owned_;
  std::size_t local_;
  std::vector<std::int64_t> starts_;
  Handle<PetscSF> forest_;
  mutable std::map<std::size_t, MPI_Datatype> row_types_;
};

}  // namespace backheat
