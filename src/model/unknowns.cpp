#include "model/unknowns.hpp"

#include "algebra/random.hpp"

namespace backheat {

double UnknownPart::guess(std::size_t index) const {
  if (is_uncertain_input()) return 0.0;
  const std::size_t knot = index % per_cell();
  return value.function.at(parameter_cells[index / per_cell()].position,
                           times.empty() ? 0.0 : times[knot / temperature_count()],
                           temperatures.empty() ? 0.0 : temperatures[knot % temperature_count()]);
}

std::uint64_t UnknownPart::identity(std::size_t index) const {
  return parameter_cells[index / per_cell()].id * per_cell() + index % per_cell();
}

const UnknownPart* Unknowns::find(const std::string& path, const std::string& group) const {
  const auto found = std::ranges::find_if(
      parts_, [&](const UnknownPart& part) { return part.path() == path && part.group == group; });
  return found == parts_.end() ? nullptr : &*found;
}

const UnknownPart& Unknowns::add(UnknownPart part) {
  if (const UnknownPart* found = find(part.path(), part.group)) {
    const UnknownPart& known = *found;
    if (comm_.any(known.local_count() != part.local_count() || known.blocks != part.blocks ||
                  known.times != part.times) ||
        known.value.unknown != part.value.unknown ||
        known.value.deviation != part.value.deviation) {
      part.value.origin.fail("must have the same form, bounds and groups in every experiment");
    }
    return known;
  }
  const std::size_t count = part.local_count();
  part.local_offset = reserve_slots(count);
  part.owned_offset = owned_size_;
  part.owned_count = part.distributed || comm_.is_root() ? count : 0;
  part.total_count = comm_.sum(static_cast<std::int64_t>(part.owned_count));
  owned_size_ += part.owned_count;
  if (!part.distributed) {
    for (std::size_t i = 0; i < count; ++i) shared_.push_back(part.local_offset + i);
  }
  return parts_.emplace_back(std::move(part));
}

std::size_t Unknowns::reserve_slots(std::size_t count) {
  return std::exchange(local_size_, local_size_ + count);
}

std::int64_t Unknowns::sought_count() const {
  std::int64_t count = 0;
  for (const UnknownPart& part : parts_) count += part.is_uncertain_input() ? 0 : part.total_count;
  return count;
}

std::vector<std::int64_t> Unknowns::keys() const {
  std::vector<std::int64_t> all;
  const std::size_t parts = parts_.size();
  for (std::size_t p = 0; p < parts; ++p) {
    const UnknownPart& part = parts_[p];
    for (std::size_t i = 0; i < part.owned_count; ++i)
      all.push_back(static_cast<std::int64_t>(part.identity(i) * parts + p));
  }
  return all;
}

Vector Unknowns::guess() const {
  Vector owned(owned_size_);
  for (const UnknownPart& part : parts_) {
    for (std::size_t i = 0; i < part.owned_count; ++i) owned[part.owned_offset + i] = part.guess(i);
  }
  return owned;
}

namespace {

// Sums the given rows over the ranks.
void sum_rows(Communicator comm, std::span<const std::size_t> rows, Matrix& block) {
  if (comm.size() == 1) return;
  Matrix sums(rows.size(), block.columns());
  for (std::size_t j = 0; j < block.columns(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) sums(i, j) = block(rows[i], j);
  }
  comm.sum_each(sums.values());
  for (std::size_t j = 0; j < block.columns(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) block(rows[i], j) = sums(i, j);
  }
}

}  // namespace

Matrix Unknowns::to_local(const Matrix& owned) const {
  Matrix local(local_size_, owned.columns());
  for (const UnknownPart& part : parts_) {
    local.set_rows(part.local_offset, owned.some_rows(part.owned_offset, part.owned_count));
  }
  sum_rows(comm_, shared_, local);
  return local;
}

Matrix Unknowns::to_owned(const Matrix& local) const {
  Matrix summed = local;
  sum_rows(comm_, shared_, summed);
  Matrix owned(owned_size_, local.columns());
  for (const UnknownPart& part : parts_) {
    owned.set_rows(part.owned_offset, summed.some_rows(part.local_offset, part.owned_count));
  }
  return owned;
}

Matrix Unknowns::random(std::uint64_t seed, std::size_t columns) const {
  Matrix owned(owned_size_, columns);
  for (std::size_t j = 0; j < columns; ++j) {
    std::uint64_t stream = scramble(scramble(seed) + j);
    for (const UnknownPart& part : parts_) {
      stream = scramble(stream);
      for (std::size_t i = 0; i < part.owned_count; ++i) {
        owned(part.owned_offset + i, j) = normal_draw(stream, part.identity(i));
      }
    }
  }
  return owned;
}

std::vector<double> time_knots(const Value& value, double end, std::span<const double> samples) {
  std::vector<double> knots;
  if (value.unknown->time_samples) {
    knots.push_back(0.0);
    for (const double time : samples) {
      if (time > knots.back() + 1e-9 * end) knots.push_back(time);
    }
    if (knots.size() < 2) {
      value.origin.fail(
          "time = \"samples\" needs a sensor with data after t = 0; give one, or use time = N");
    }
  }
  const int count = value.unknown->time_knots;
  for (int i = 0; i < count && count > 1; ++i) knots.push_back(end * i / (count - 1));
  return knots;
}

}  // namespace backheat
