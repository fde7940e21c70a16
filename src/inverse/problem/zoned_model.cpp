#include "inverse/problem/zoned_model.hpp"

#include <algorithm>

namespace backheat {
namespace {

// The zones of a part, as the parameter cells of a part that every rank holds.
UnknownPart zoned_part(const Partition& partition) {
  const UnknownPart& fine = *partition.part;
  UnknownPart part{.value = fine.value, .group = fine.group, .times = fine.times};
  for (std::size_t zone = 0; zone < partition.zone_count; ++zone) {
    part.parameter_cells.push_back({{}, 0.0, static_cast<std::int64_t>(zone)});
  }
  for (const Partition::Cell& cell : partition.cells) {
    ParameterCell& site = part.parameter_cells[cell.zone];
    const double measure = cell.measure + 1e-280;
    site.measure += measure;
    for (int x = 0; x < 3; ++x) {
      site.position[x] += (cell.position[x] - site.position[x]) * (measure / site.measure);
    }
  }
  return part;
}

}  // namespace

Partition Partition::whole(const UnknownPart& part, Communicator comm) {
  Partition partition{&part};
  const std::array<int, 3>& counts = part.value.unknown->zones;
  const std::size_t owned_cells = part.owned_count / part.per_cell();
  for (std::size_t s = 0; s < owned_cells; ++s) {
    const ParameterCell& site = part.parameter_cells[s];
    Cell cell{site.id, site.position, site.position, site.measure};
    std::int64_t rest = site.id;
    for (int x = 0; x < 3 && !part.distributed; rest /= counts[x++]) {
      cell.place[x] = static_cast<double>(rest % counts[x]);
    }
    partition.cells.push_back(cell);
  }
  partition.cells = comm.all_gather(partition.cells);
  std::ranges::sort(partition.cells, {}, &Cell::id);
  for (std::size_t s = 0; s < owned_cells; ++s) {
    partition.owned.push_back(
        std::ranges::lower_bound(partition.cells, part.parameter_cells[s].id, {}, &Cell::id) -
        partition.cells.begin());
  }
  return partition;
}

Matrix Partition::gathered(const Vector& values, Communicator comm) const {
  Matrix all(part->per_cell(), cells.size());
  for (std::size_t i = 0; i < part->owned_count; ++i) {
    all(i % all.rows(), owned[i / all.rows()]) = values[part->owned_offset + i];
  }
  comm.sum_each(all.values());
  return all;
}

ZonedModel::ZonedModel(Model& fine, std::vector<Partition> partitions)
    : fine_(fine), partitions_(std::move(partitions)), unknowns_(fine.comm()) {
  for (const UnknownPart& part : fine.unknowns().parts()) {
    const auto partition = std::ranges::find(partitions_, &part, &Partition::part);
    const bool is_zoned = partition != partitions_.end();
    const std::size_t first = unknowns_.add(is_zoned ? zoned_part(*partition) : part).local_offset;
    const std::size_t knots = part.per_cell();
    for (std::size_t i = 0; i < part.owned_count; ++i) {
      const std::size_t site =
          is_zoned ? partition->cells[partition->owned[i / knots]].zone : i / knots;
      sources_.push_back(first + site * knots + i % knots);
    }
  }
}

Vector ZonedModel::predict(const Vector& values) {
  return fine_.predict(spread(Matrix(values)).values());
}

Matrix ZonedModel::spread(const Matrix& zoned) const {
  const Matrix local = unknowns_.to_local(zoned);
  Matrix fine(sources_.size(), zoned.columns());
  for (std::size_t j = 0; j < fine.columns(); ++j) {
    for (std::size_t i = 0; i < fine.rows(); ++i) fine(i, j) = local(sources_[i], j);
  }
  return fine;
}

Matrix ZonedModel::sum_by_zone(const Matrix& fine) const {
  Matrix local(unknowns_.local_size(), fine.columns());
  for (std::size_t j = 0; j < fine.columns(); ++j) {
    for (std::size_t i = 0; i < fine.rows(); ++i) local(sources_[i], j) += fine(i, j);
  }
  return unknowns_.to_owned(local);
}

Vector ZonedModel::means(const Vector& fine) const {
  Vector sums = sum_by_zone(Matrix(fine)).values();
  const Vector counts = sum_by_zone(Matrix(Vector(fine.size(), 1.0))).values();
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] /= counts[i];
  return sums;
}

}  // namespace backheat
