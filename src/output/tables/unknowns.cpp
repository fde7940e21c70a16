#include "output/tables/unknowns.hpp"

#include <algorithm>

#include "algebra/bracket.hpp"
#include "inverse/uncertainty/error_bars.hpp"
#include "output/tables/readings.hpp"

namespace backheat {
namespace {

using Parts = std::vector<const UnknownPart*>;

// The parts of each PATH that were sought or measured, in the order of the case.
std::vector<Parts> by_path(const Unknowns& unknowns) {
  std::vector<Parts> all;
  for (const UnknownPart& part : unknowns.parts()) {
    if (part.is_uncertain_input() && !part.value.is_measured) continue;
    const auto same =
        std::ranges::find(all, part.path(), [](auto& parts) { return parts[0]->path(); });
    (same != all.end() ? *same : all.emplace_back()).push_back(&part);
  }
  return all;
}

// The share of time that a knot stands for; a history is constant after its last knot.
double duration_of(const std::vector<double>& knots, std::size_t k, double end) {
  const double from = k > 0 ? 0.5 * (knots[k - 1] + knots[k]) : 0.0;
  return (k + 1 < knots.size() ? 0.5 * (knots[k] + knots[k + 1]) : end) - from;
}

void add_rows(const Parts& parts, const Answer& answer, std::optional<double> time,
              Communicator comm, Table& table) {
  const auto any = [&](auto has) { return std::ranges::any_of(parts, has); };
  const bool has_groups = any([](auto* part) { return !part->group.empty(); });
  const bool has_times = time || any([](auto* part) { return !part->times.empty(); });
  const bool has_temperatures = any([](auto* part) { return !part->temperatures.empty(); });
  const bool has_places = any([](auto* part) {
    return part->dimension > 0 || (!part->group.empty() && !part->blocks.empty());
  });
  const std::string& unit = parts[0]->value.unit;
  const auto numbers = [&](bool wanted, const char* name, const std::string& in) {
    return wanted ? &table.column(name, in).numbers : nullptr;
  };
  auto* const groups = has_groups ? &table.column("group").words : nullptr;
  const std::array columns{numbers(has_times, "time", "s"), numbers(has_temperatures, "T", "K"),
                           numbers(has_places, "x", "m"),   numbers(has_places, "y", "m"),
                           numbers(has_places, "z", "m"),   numbers(has_places, "measure", ""),
                           numbers(true, "value", unit),    numbers(true, "std", unit),
                           numbers(true, "low", unit),      numbers(true, "high", unit)};
  for (const UnknownPart* part : parts) {
    const std::int64_t first = comm.max(table.keys.empty() ? 0 : std::ranges::max(table.keys) + 1);
    std::int64_t parameter_cells = 0;
    for (const ParameterCell& site : part->parameter_cells)
      parameter_cells = std::max(parameter_cells, site.id + 1);
    parameter_cells = comm.max(parameter_cells);
    for (std::size_t i = 0; i < part->owned_count; ++i) {
      const ParameterCell& site = part->parameter_cells[i / part->per_cell()];
      const std::size_t knot = i % part->per_cell();
      const std::size_t stride = part->temperature_count();
      // Rows go by time, then by place, then by temperature.
      table.keys.push_back(
          first + static_cast<std::int64_t>((knot / stride * parameter_cells + site.id) * stride +
                                            knot % stride));
      if (groups != nullptr) groups->push_back(part->group);
      const double value = answer.values[part->owned_offset + i];
      const ErrorBar bar = answer.bars ? (*answer.bars)[part->owned_offset + i] : ErrorBar();
      const std::array row{part->times.empty() ? time.value_or(NAN) : part->times[knot / stride],
                           part->temperatures.empty() ? NAN : part->temperatures[knot % stride],
                           site.position[0],
                           site.position[1],
                           site.position[2],
                           site.measure,
                           value,
                           bar.deviation,
                           value - bar.below,
                           value + bar.above};
      for (std::size_t c = 0; c < row.size(); ++c) {
        if (columns[c] != nullptr) columns[c]->push_back(row[c]);
      }
    }
  }
}

std::optional<Vector> total_gradient(const Parts& parts, std::size_t size,
                                     std::optional<double> end) {
  Vector gradient(size);
  for (const UnknownPart* part : parts) {
    const bool is_power = part->value.role == Role::power;
    if (!part->value.is_load() || !part->value.profile.is_constant() ||
        !part->temperatures.empty() || end.has_value() == part->times.empty()) {
      return std::nullopt;
    }
    for (std::size_t i = 0; i < part->owned_count; ++i) {
      gradient[part->owned_offset + i] =
          part->value.profile.at() *
          (is_power ? 1.0 : part->parameter_cells[i / part->per_cell()].measure) *
          (end ? duration_of(part->times, i % part->per_cell(), *end) : 1.0);
    }
  }
  return gradient;
}

double value_at(const UnknownPart& part, std::size_t site, const Vector& local, double time) {
  return Bracket(part.times, time).value(local.data() + part.local_offset + site * part.per_cell());
}

// Appends a part's values at a time on the local elements of one of its blocks.
void append_on_block(const UnknownPart& part, std::size_t place, std::size_t elements,
                     const Vector& local, double time, Vector& field) {
  for (std::size_t e = 0; e < elements; ++e) {
    const std::size_t site = part.cell_of_element.empty() ? 0 : part.cell_of_element[place][e];
    field.push_back(value_at(part, site, local, time));
  }
}

void add_schedule(Table& table, const Unknowns& unknowns, const Vector& values) {
  Parts histories;
  std::vector<double> times;
  for (const UnknownPart& part : unknowns.parts()) {
    if (part.times.empty() || part.dimension > 0 || !part.temperatures.empty()) continue;
    histories.push_back(&part);
    times.insert(times.end(), part.times.begin(), part.times.end());
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  const Vector local = unknowns.to_local(values);
  for (const double time : times) {
    begin_row(table, {time}, unknowns.comm());
    for (const UnknownPart* part : histories) {
      const double value = value_at(*part, 0, local, time);
      add_to_row(table, part->path(), {&part->group, 1}, part->value.unit, {&value, 1});
    }
  }
}

}  // namespace

extern const TableKind schedule_table{.name = "schedule"};

Matrix total_gradients(const Unknowns& unknowns, std::optional<double> end) {
  Matrix all(unknowns.owned_size(), 0);
  for (const Parts& parts : by_path(unknowns)) {
    if (auto gradient = total_gradient(parts, unknowns.owned_size(), end))
      all.append(Matrix(std::move(*gradient)));
  }
  return all;
}

void add_unknowns(Results& results, const Unknowns& unknowns, Answer answer,
                  std::optional<double> time, std::optional<double> end) {
  for (const UnknownPart& part : unknowns.parts()) {
    // An input's own value is its departure from the stated one.
    if (part.value.is_measured && part.owned_count > 0)
      answer.values[part.owned_offset] += part.value.function.at();
  }
  add_schedule(results.table(schedule_table), unknowns, answer.values);
  std::size_t totals = 0;
  for (const Parts& parts : by_path(unknowns)) {
    auto result = std::ranges::find(results.unknowns, parts[0]->path(), &UnknownResult::path);
    if (result == results.unknowns.end())
      result = results.unknowns.insert(result, {parts[0]->path()});
    add_rows(parts, answer, time, unknowns.comm(), result->table);
    for (const UnknownPart* part : parts) result->count += part->total_count;
    if (const auto gradient = total_gradient(parts, unknowns.owned_size(), end)) {
      result->total = dot(unknowns.comm(), *gradient, answer.values);
      if (totals < answer.total_bars.size()) result->total_bar = answer.total_bars[totals++];
    }
    if (result->count > 1) continue;
    // The one value is on some rank, and every rank learns it.
    const std::size_t i = parts[0]->owned_offset;
    struct Only {
      double value;
      ErrorBar bar;
    };
    std::vector<Only> only;
    if (parts[0]->owned_count > 0)
      only.push_back({answer.values[i], answer.bars ? (*answer.bars)[i] : ErrorBar()});
    only = unknowns.comm().all_gather(only);
    result->value = only.at(0).value;
    result->bar = only[0].bar;
  }
}

std::vector<Patch> patches_of(const Mesh& mesh, const Unknowns& unknowns, const Answer& answer,
                              double time) {
  std::vector<Vector> locals{unknowns.to_local(answer.values)};
  if (answer.bars) locals.push_back(unknowns.to_local(deviations_of(*answer.bars)));
  std::vector<Patch> patches;
  for (const Parts& parts : by_path(unknowns)) {
    if (parts.size() == 1 && parts[0]->dimension == 0) continue;
    Patch patch{parts[0]->path(), {}, {{parts[0]->path(), parts[0]->value.unit}}};
    if (answer.bars) patch.fields.push_back({parts[0]->path() + ".std", parts[0]->value.unit});
    for (const UnknownPart* part : parts) {
      for (std::size_t place = 0; place < part->blocks.size() && part->temperatures.empty();
           ++place) {
        const int block = part->blocks[place];
        if (std::ranges::count(patch.blocks, block) > 0) continue;
        patch.blocks.push_back(block);
        for (std::size_t f = 0; f < locals.size(); ++f) {
          append_on_block(*part, place, mesh.blocks[block].size(), locals[f], time,
                          patch.fields[f].values);
        }
      }
    }
    if (!patch.blocks.empty()) patches.push_back(std::move(patch));
  }
  return patches;
}

}  // namespace backheat
