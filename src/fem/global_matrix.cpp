#include "fem/global_matrix.hpp"

#include <petsc/private/petscimpl.h>
#include <petscsf.h>

#include <algorithm>
#include <type_traits>

namespace backheat {
namespace {

struct Coupling {
  std::int64_t row;
  std::int64_t column;
  auto operator<=>(const Coupling&) const = default;
};

// Moves the numbers if PETSc's are as wide as ours, and else copies them.
template <class Number>
std::vector<std::int32_t> take_narrow(std::vector<Number>& numbers) {
  if constexpr (std::is_same_v<Number, std::int32_t>) {
    return std::exchange(numbers, {});
  } else {
    return {numbers.begin(), numbers.end()};
  }
}

}  // namespace

class GlobalMatrix::Builder {
 public:
  Builder(GlobalMatrix& made, const DofMap& dofs, Pattern& pattern, const std::vector<bool>& fixed)
      : made_(made),
        comm_(dofs.mesh().comm),
        dofs_(dofs),
        pattern_(pattern),
        fixed_(fixed),
        owned_(static_cast<std::int32_t>(dofs.owned_size())),
        first_(dofs.first_owned()),
        plain_firsts_(pattern.rows(), -1) {}

  void build(bool has_workspace) {
    // The owners of ghost rows learn of their entries.
    std::vector<std::vector<Coupling>> outgoing(comm_.size());
    for_ghost_entries(
        [&](int owner, std::int32_t, const Coupling& entry) { outgoing[owner].push_back(entry); });
    const auto incoming = comm_.exchange(outgoing);
    list_columns(incoming);
    diagonal_columns_ = made_.diagonal_.columns.data();
    made_.owned_entries_ = diagonal_size() + made_.off_diagonal_.columns.size();
    const std::size_t size = made_.owned_entries_ + connect(incoming) + 1;
    if (has_workspace) {
      std::vector<std::int32_t> columns = take_narrow(made_.diagonal_.columns);
      columns.resize(size);
      pattern_.rearrange(std::move(columns), plain_firsts_);
      if (made_.diagonal_.columns.empty()) {
        diagonal_columns_ = reinterpret_cast<const PetscInt*>(pattern_.columns().data());
      }
      made_.values_ = made_.workspace_.emplace(pattern_).values.data();
    } else {
      made_.own_values_.resize(size);
      made_.values_ = made_.own_values_.data();
    }
    list_runs(outgoing);
    create_matrix();
  }

 private:
  bool is_owned(std::int64_t node) const { return node >= first_ && node < first_ + owned_; }
  std::int32_t diagonal_size() const {
    return static_cast<std::int32_t>(made_.diagonal_.starts.back());
  }

  // Calls visit(place in the local matrix, global column).
  template <class Visit>
  void for_entries(std::size_t row, const Visit& visit) const {
    std::int32_t place = pattern_.row(row).first;
    for (const std::size_t column : pattern_.columns_of(row)) {
      if (column == row || !(fixed_[row] || fixed_[column])) visit(place, dofs_.global(column));
      ++place;
    }
  }

  template <class Visit>
  void for_ghost_entries(const Visit& visit) const {
    for (std::size_t row = owned_; row < pattern_.rows(); ++row) {
      const int owner = dofs_.owner(dofs_.global(row));
      for_entries(row, [&](std::int32_t place, std::int64_t column) {
        visit(owner, place, Coupling{dofs_.global(row), column});
      });
    }
  }

  void list_columns(const std::vector<std::vector<Coupling>>& incoming) {
    std::vector<Coupling> foreign;
    for (const auto& part : incoming) foreign.insert(foreign.end(), part.begin(), part.end());
    std::sort(foreign.begin(), foreign.end());
    std::vector<bool> near_fixed(pattern_.rows());
    for (std::size_t row = 0; row < pattern_.rows(); ++row) {
      if (!fixed_[row]) continue;
      for (const std::int32_t column : pattern_.columns_of(row)) near_fixed[column] = true;
    }
    Rows& near = made_.diagonal_;
    Rows& far = made_.off_diagonal_;
    // What is reserved and not used takes no memory, and leaves room for the rearranged pattern.
    near.columns.reserve(pattern_.size() + pattern_.size() / 2 + foreign.size() + 1);
    far.columns.reserve(1);  // PETSc takes a null array for one that it must allocate
    std::vector<std::int64_t> columns;
    auto next = foreign.begin();
    for (std::int32_t row = 0; row < owned_; ++row) {
      const std::span<const std::int32_t> own = pattern_.columns_of(row);
      const auto is_added_to = [&] { return next != foreign.end() && next->row == first_ + row; };
      columns.clear();
      if (own.back() < owned_ && !near_fixed[row] && !is_added_to()) {
        plain_firsts_[row] = diagonal_size();
        near.columns.insert(near.columns.end(), own.begin(), own.end());
      } else {
        for_entries(row, [&](std::int32_t, std::int64_t column) { columns.push_back(column); });
      }
      for (; is_added_to(); ++next) columns.push_back(next->column);
      if (!std::ranges::is_sorted(columns)) std::ranges::sort(columns);
      columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
      for (const std::int64_t column : columns) {
        if (is_owned(column)) {
          near.columns.push_back(static_cast<PetscInt>(column - first_));
        } else {
          far.columns.push_back(static_cast<PetscInt>(column));
        }
      }
      for (Rows* rows : {&near, &far})
        rows->starts.push_back(static_cast<PetscInt>(rows->columns.size()));
    }
  }

  std::int32_t place_of(std::int64_t row, std::int64_t column) const {
    const bool is_near = is_owned(column);
    const std::vector<PetscInt>& starts = (is_near ? made_.diagonal_ : made_.off_diagonal_).starts;
    const PetscInt* columns = is_near ? diagonal_columns_ : made_.off_diagonal_.columns.data();
    const PetscInt* found = std::lower_bound(columns + starts[row], columns + starts[row + 1],
                                             is_near ? column - first_ : column);
    return static_cast<std::int32_t>(found - columns) + (is_near ? 0 : diagonal_size());
  }

  // Returns how many entries this rank sends.
  std::size_t connect(const std::vector<std::vector<Coupling>>& incoming) {
    std::vector<std::vector<std::int32_t>> replies(comm_.size());
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (const Coupling& entry : incoming[rank]) {
        replies[rank].push_back(place_of(entry.row - first_, entry.column));
        made_.received_.push_back(replies[rank].back());
      }
    }
    const auto remote_places = comm_.exchange(replies);
    std::vector<PetscSFNode> remote;
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (const std::int32_t place : remote_places[rank]) remote.push_back({rank, place});
    }
    check(PetscSFCreate(comm_.raw(), made_.forest_.out()));
    check(PetscSFSetGraph(made_.forest_, static_cast<PetscInt>(made_.owned_entries_),
                          static_cast<PetscInt>(remote.size()), nullptr, PETSC_COPY_VALUES,
                          remote.data(), PETSC_COPY_VALUES));
    return remote.size();
  }

  void add_run(const Run& run) {
    std::vector<Run>& runs = made_.runs_;
    if (!runs.empty() && runs.back().from + runs.back().length == run.from &&
        runs.back().to + runs.back().length == run.to) {
      runs.back().length += run.length;
    } else {
      runs.push_back(run);
    }
  }

  void list_runs(const std::vector<std::vector<Coupling>>& outgoing) {
    std::vector<std::int32_t> next_sent{static_cast<std::int32_t>(made_.owned_entries_)};
    for (const auto& entries : outgoing) {
      next_sent.push_back(next_sent.back() + static_cast<std::int32_t>(entries.size()));
    }
    for_ghost_entries([&](int owner, std::int32_t place, const Coupling&) {
      add_run({place, next_sent[owner]++, 1});
    });
    for (std::int32_t row = 0; row < owned_; ++row) {
      if (plain_firsts_[row] >= 0) {
        add_run({pattern_.row(row).first, plain_firsts_[row], pattern_.row(row).count});
        continue;
      }
      for_entries(row, [&](std::int32_t place, std::int64_t column) {
        add_run({place, place_of(row, column), 1});
      });
    }
  }

  void create_matrix() {
    auto* const columns = const_cast<PetscInt*>(diagonal_columns_);  // PETSc only reads them
    Rows& far = made_.off_diagonal_;
    check(comm_.size() == 1
              ? MatCreateSeqAIJWithArrays(comm_.raw(), owned_, owned_,
                                          made_.diagonal_.starts.data(), columns, made_.values_,
                                          made_.matrix_.out())
              : MatCreateMPIAIJWithSplitArrays(
                    comm_.raw(), owned_, owned_, PETSC_DETERMINE, PETSC_DETERMINE,
                    made_.diagonal_.starts.data(), columns, made_.values_, far.starts.data(),
                    far.columns.data(), made_.values_ + diagonal_size(), made_.matrix_.out()));
  }

  GlobalMatrix& made_;
  Communicator comm_;
  const DofMap& dofs_;
  Pattern& pattern_;
  const std::vector<bool>& fixed_;
  std::int32_t owned_;
  std::int64_t first_;
  std::vector<std::int32_t> plain_firsts_;  // of the rows that are as in the pattern; else -1
  const PetscInt* diagonal_columns_ = nullptr;
};

GlobalMatrix::GlobalMatrix(const DofMap& dofs, Pattern& pattern, const std::vector<bool>& fixed,
                           bool has_workspace)
    : comm_(dofs.mesh().comm) {
  Builder(*this, dofs, pattern, fixed).build(has_workspace);
}

void GlobalMatrix::assign(const LocalMatrix& local) {
  for (const std::int32_t place : received_) values_[place] = 0.0;
  for (const Run& run : runs_) {
    const double* from = &local.values[run.from];
    if (from != values_ + run.to) std::copy_n(from, run.length, values_ + run.to);
  }
  std::vector<Mat> changed{matrix_};
  if (comm_.size() > 1) {
    const double* sent = values_ + owned_entries_;
    check(PetscSFReduceBegin(forest_, MPI_DOUBLE, sent, values_, MPI_SUM));
    check(PetscSFReduceEnd(forest_, MPI_DOUBLE, sent, values_, MPI_SUM));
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
