#include "fem/ghosts.hpp"

#include <algorithm>

namespace backheat {

Ghosts::Ghosts(const Mesh& mesh)
    : comm_(mesh.comm),
      owned_(mesh.owned_count),
      local_(mesh.points.size()),
      starts_(comm_.all_gather(std::vector{comm_.offset(mesh.owned_count)})) {
  std::vector<PetscSFNode> remote;
  for (std::size_t node = owned_; node < local_; ++node) {
    const int rank = owner(mesh.global_nodes[node]);
    remote.push_back({rank, static_cast<PetscInt>(mesh.global_nodes[node] - starts_[rank])});
  }
  check(PetscSFCreate(comm_.raw(), forest_.out()));
  check(PetscSFSetGraph(forest_, static_cast<PetscInt>(owned_),
                        static_cast<PetscInt>(remote.size()), nullptr, PETSC_COPY_VALUES,
                        remote.data(), PETSC_COPY_VALUES));
  check(PetscSFSetUp(forest_));
}

Ghosts::~Ghosts() {
  forest_.reset();
  for (auto& [width, type] : row_types_) MPI_Type_free(&type);
}

int Ghosts::owner(std::int64_t global_node) const {
  return static_cast<int>(std::ranges::upper_bound(starts_, global_node) - starts_.begin()) - 1;
}

void Ghosts::move(double* interleaved, std::size_t width, bool to_owners) const {
  if (comm_.size() == 1 || width == 0) return;
  MPI_Datatype type = MPI_DOUBLE;
  if (width > 1) {
    const auto [entry, is_new] = row_types_.try_emplace(width);
    if (is_new) {
      MPI_Type_contiguous(static_cast<int>(width), MPI_DOUBLE, &entry->second);
      MPI_Type_commit(&entry->second);
    }
    type = entry->second;
  }
  double* ghosts = interleaved + owned_ * width;
  if (to_owners) {
    check(PetscSFReduceBegin(forest_, type, ghosts, interleaved, MPI_SUM));
    check(PetscSFReduceEnd(forest_, type, ghosts, interleaved, MPI_SUM));
    std::fill_n(ghosts, (local_ - owned_) * width, 0.0);
  } else {
    check(PetscSFBcastBegin(forest_, type, interleaved, ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(forest_, type, interleaved, ghosts, MPI_REPLACE));
  }
}

void Ghosts::move(Matrix& local, std::size_t width, bool to_owners) const {
  // Short columns go in one message. For long ones, transposing would cost more than it saves.
  constexpr std::int64_t short_column = 2000;
  if (comm_.size() == 1) return;
  if (local.columns() > 1 && starts_.back() < short_column * (comm_.size() - 1)) {
    Matrix by_node = local.transposed();
    move(by_node.values().data(), width * local.columns(), to_owners);
    local = by_node.transposed();
    return;
  }
  for (std::size_t j = 0; j < local.columns(); ++j) move(local.column(j).data(), width, to_owners);
}

void Ghosts::update(std::span<double> local, std::size_t width) const {
  move(local.data(), width, false);
}
void Ghosts::update(Matrix& local, std::size_t width) const { move(local, width, false); }
void Ghosts::reverse_scatter(std::span<double> local, std::size_t width) const {
  move(local.data(), width, true);
}
void Ghosts::reverse_scatter(Matrix& local, std::size_t width) const { move(local, width, true); }

}  // namespace backheat
