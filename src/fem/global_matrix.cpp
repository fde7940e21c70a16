#include "fem/global_matrix.hpp"

#include <petsc/private/petscimpl.h>
#include <petscsf.h>

#include <algorithm>
#include <limits>

namespace backheat {
namespace {

struct Coupling {
  std::int64_t row;
  std::int64_t column;
  auto operator<=>(const Coupling&) const = default;
};

}  // namespace

GlobalMatrix::GlobalMatrix(const Mesh& mesh, const Ghosts& ghosts, const Pattern& pattern,
                           const std::vector<bool>& fixed)
    : comm_(mesh.comm) {
  const std::int32_t owned = mesh.owned_count;
  const std::int64_t first = ghosts.first_owned();
  if (comm_.any(pattern.size() > std::numeric_limits<std::int32_t>::max() / 2)) {
    throw InputError(mesh.file + ": one rank would hold over 2^30 matrix entries; use more ranks");
  }
  const auto for_entries = [&](std::size_t row, const auto& visit) {
    for (std::int64_t k = pattern.starts[row]; k < pattern.starts[row + 1]; ++k) {
      const std::size_t column = pattern.columns[k];
      if (column == row || !(fixed[row] || fixed[column])) visit(k, mesh.global_nodes[column]);
    }
  };

  // The owners of ghost rows learn of their entries.
  std::vector<std::vector<Coupling>> outgoing(comm_.size());
  std::vector<std::vector<std::int64_t>> sent_entries(comm_.size());
  for (std::size_t row = owned; row < pattern.rows(); ++row) {
    const int rank = ghosts.owner(mesh.global_nodes[row]);
    for_entries(row, [&](std::int64_t k, std::int64_t column) {
      outgoing[rank].push_back({mesh.global_nodes[row], column});
      sent_entries[rank].push_back(k);
    });
  }
  const auto incoming = comm_.exchange(outgoing);
  std::vector<Coupling> foreign;
  for (const auto& part : incoming) foreign.insert(foreign.end(), part.begin(), part.end());
  std::sort(foreign.begin(), foreign.end());

  const auto is_owned = [&](std::int64_t node) { return node >= first && node < first + owned; };
  std::vector<std::int64_t> columns;
  auto next_foreign = foreign.begin();
  diagonal_.columns.reserve(pattern.starts[owned]);
  for (std::int32_t row = 0; row < owned; ++row) {
    columns.clear();
    for_entries(row, [&](std::int64_t, std::int64_t column) { columns.push_back(column); });
    for (; next_foreign != foreign.end() && next_foreign->row == first + row; ++next_foreign) {
      columns.push_back(next_foreign->column);
    }
    if (!std::is_sorted(columns.begin(), columns.end())) std::sort(columns.begin(), columns.end());
    columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
    for (const std::int64_t column : columns) {
      if (is_owned(column)) {
        diagonal_.columns.push_back(static_cast<PetscInt>(column - first));
      } else {
        off_diagonal_.columns.push_back(static_cast<PetscInt>(column));
      }
    }
    for (Rows* rows : {&diagonal_, &off_diagonal_}) {
      rows->starts.push_back(static_cast<PetscInt>(rows->columns.size()));
    }
  }
  owned_entries_ = diagonal_.columns.size() + off_diagonal_.columns.size();

  // Searches from `hint` where it can, as a row's entries mostly come in order.
  const auto place_of = [&](std::int64_t row, std::int64_t column, std::size_t hint) {
    const bool near = is_owned(column);
    const Rows& rows = near ? diagonal_ : off_diagonal_;
    const std::int64_t wanted = near ? column - first : column;
    if (near && static_cast<PetscInt>(hint) < rows.starts[row + 1] &&
        rows.columns[hint] == wanted) {
      return static_cast<std::int32_t>(hint);
    }
    const auto found = std::lower_bound(rows.columns.begin() + rows.starts[row],
                                        rows.columns.begin() + rows.starts[row + 1], wanted);
    return static_cast<std::int32_t>(found - rows.columns.begin() +
                                     (near ? 0 : diagonal_.columns.size()));
  };
  std::vector<std::vector<std::int32_t>> replies(comm_.size());
  for (int rank = 0; rank < comm_.size(); ++rank) {
    for (const Coupling& entry : incoming[rank]) {
      replies[rank].push_back(place_of(entry.row - first, entry.column, diagonal_.columns.size()));
    }
  }
  const auto remote_places = comm_.exchange(replies);
  std::vector<PetscSFNode> remote;
  for (int rank = 0; rank < comm_.size(); ++rank) {
    for (const std::int32_t place : remote_places[rank]) remote.push_back({rank, place});
  }
  values_.resize(owned_entries_ + remote.size() + 1);
  places_.assign(pattern.size(), static_cast<std::int32_t>(values_.size() - 1));
  auto next_place = static_cast<std::int32_t>(owned_entries_);
  for (const auto& entries : sent_entries) {
    for (const std::int64_t k : entries) places_[k] = next_place++;
  }
  for (std::int32_t row = 0; row < owned; ++row) {
    std::size_t hint = diagonal_.starts[row];
    for_entries(row, [&](std::int64_t k, std::int64_t column) {
      places_[k] = place_of(row, column, hint);
      hint = places_[k] + 1;
    });
  }
  check(PetscSFCreate(comm_.raw(), forest_.out()));
  check(PetscSFSetGraph(forest_, static_cast<PetscInt>(owned_entries_),
                        static_cast<PetscInt>(remote.size()), nullptr, PETSC_COPY_VALUES,
                        remote.data(), PETSC_COPY_VALUES));

  if (comm_.size() == 1) {
    check(MatCreateSeqAIJWithArrays(comm_.raw(), owned, owned, diagonal_.starts.data(),
                                    diagonal_.columns.data(), values_.data(), matrix_.out()));
    return;
  }
  off_diagonal_.columns.reserve(1);  // PETSc takes a null array for one that it must allocate
  diagonal_.columns.reserve(1);
  check(MatCreateMPIAIJWithSplitArrays(
      comm_.raw(), owned, owned, PETSC_DETERMINE, PETSC_DETERMINE, diagonal_.starts.data(),
      diagonal_.columns.data(), values_.data(), off_diagonal_.starts.data(),
      off_diagonal_.columns.data(), values_.data() + diagonal_.columns.size(), matrix_.out()));
}

void GlobalMatrix::assign(const LocalMatrix& local) {
  std::fill(values_.begin(), values_.end(), 0.0);
  for (std::size_t k = 0; k < places_.size(); ++k) values_[places_[k]] = local.values[k];
  std::vector<Mat> changed{matrix_};
  if (comm_.size() > 1) {
    const double* sent = values_.data() + owned_entries_;
    check(PetscSFReduceBegin(forest_, MPI_DOUBLE, sent, values_.data(), MPI_SUM));
    check(PetscSFReduceEnd(forest_, MPI_DOUBLE, sent, values_.data(), MPI_SUM));
    changed.resize(2);
    check(MatMPIAIJGetSeqAIJ(matrix_, changed.data(), &changed[1], nullptr));
    check(PetscObjectStateIncrease(reinterpret_cast<PetscObject>(raw())));
  }
  // Restoring the array tells PETSc to drop what it derived from the old values.
  for (Mat part : changed) {
    PetscScalar* array = nullptr;
    check(MatSeqAIJGetArrayWrite(part, &array));
    check(MatSeqAIJRestoreArrayWrite(part, &array));
  }
}

}  // namespace backheat
