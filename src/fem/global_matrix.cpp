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

  std::vector<bool> near_fixed(pattern.rows());
  for (std::size_t row = 0; row < pattern.rows(); ++row) {
    for (std::int64_t k = pattern.starts[row]; fixed[row] && k < pattern.starts[row + 1]; ++k) {
      near_fixed[pattern.columns[k]] = true;
    }
  }
  const auto is_owned = [&](std::int64_t node) { return node >= first && node < first + owned; };
  std::vector<std::int64_t> columns;
  auto next_foreign = foreign.begin();
  diagonal_.columns.reserve(pattern.starts[owned] + foreign.size());
  std::vector<bool> is_plain(owned);  // as most rows are: it is here just as it is in the pattern
  for (std::int32_t row = 0; row < owned; ++row) {
    const std::span<const std::int32_t> own(pattern.columns.data() + pattern.starts[row],
                                            pattern.columns.data() + pattern.starts[row + 1]);
    is_plain[row] = own.back() < owned && !near_fixed[row] &&
                    (next_foreign == foreign.end() || next_foreign->row != first + row);
    columns.clear();
    if (is_plain[row]) {
      diagonal_.columns.insert(diagonal_.columns.end(), own.begin(), own.end());
    } else {
      for_entries(row, [&](std::int64_t, std::int64_t column) { columns.push_back(column); });
    }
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
  auto next_place = static_cast<std::int32_t>(owned_entries_);
  for (const auto& entries : sent_entries) {
    for (const std::int64_t k : entries) send_to(k, next_place++);
  }
  for (std::int32_t row = 0; row < owned; ++row) {
    if (is_plain[row]) {
      send_to(pattern.starts[row], static_cast<std::int32_t>(diagonal_.starts[row]));
      runs_.back().length +=
          static_cast<std::int32_t>(pattern.starts[row + 1] - pattern.starts[row] - 1);
      continue;
    }
    std::size_t hint = diagonal_.starts[row];
    for_entries(row, [&](std::int64_t k, std::int64_t column) {
      const std::int32_t place = place_of(row, column, hint);
      send_to(k, place);
      hint = place + 1;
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

void GlobalMatrix::send_to(std::int64_t entry, std::int32_t place) {
  if (runs_.empty() || runs_.back().from + runs_.back().length != entry ||
      runs_.back().to + runs_.back().length != place) {
    runs_.push_back({static_cast<std::int32_t>(entry), place, 0});
  }
  ++runs_.back().length;
}

void GlobalMatrix::assign(const LocalMatrix& local) {
  if (comm_.size() > 1) std::fill(values_.begin(), values_.end(), 0.0);
  for (const Run& run : runs_) std::copy_n(&local.values[run.from], run.length, &values_[run.to]);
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
