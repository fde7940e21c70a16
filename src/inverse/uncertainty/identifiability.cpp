// The singular values of the sensitivity matrix, with the columns of each unknown scaled to a mean
// length of one so that units do not matter. A right singular vector whose value is far below the
// largest is a change of the unknowns that the data all but miss.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "inverse/uncertainty/caveats.hpp"

namespace backheat {
namespace {

// The largest ratio of singular values that measurements can resolve (Feuillet, Jarny and
// Scudeller's layouts fall well to either side). A design has no noise to fear, only rounding.
constexpr double measured_limit = 500.0;
constexpr double design_limit = 1e6;
constexpr std::size_t most_columns = 300;
// Precise data separate values beyond that ratio. They have if each deviation is under this share.
constexpr double sharp_share = 0.05;

struct Columns {
  Matrix directions;                      // in scaled variables, with owned rows
  std::vector<const UnknownPart*> parts;  // of each column
};

// A change of each value by its unknown's scale, or of all of a part's together if they are
// penalised, or too many.
Columns columns_of(const Misfit& misfit, const Regulariser& regulariser) {
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  const Vector slopes = variables.slopes(misfit.point());
  Columns columns{Matrix(variables.size(), 0)};
  for (const UnknownPart& part : variables.unknowns().parts()) {
    if (part.is_uncertain_input()) continue;
    const bool is_whole =
        comm.any(part.owned_count > 0 && regulariser.covered()[part.owned_offset] > 0.0) ||
        (part.total_count > std::int64_t{most_columns} && !misfit.jacobian_is_affordable());
    const auto first = comm.offset(static_cast<std::int64_t>(part.owned_count));
    Matrix block(variables.size(), is_whole ? 1 : part.total_count);
    for (std::size_t i = 0; i < part.owned_count; ++i) {
      const std::size_t row = part.owned_offset + i;
      block(row, is_whole ? 0 : first + i) =
          is_whole ? 1.0 : variables.family_of(row).scale / slopes[row];
    }
    columns.directions.append(block);
    columns.parts.insert(columns.parts.end(), block.columns(), &part);
  }
  return columns;
}

// "a", "a (groups x and y)" or "3 of the 16 values of a", for each PATH with a marked column.
std::vector<std::string> names_of(const Columns& columns, const std::vector<bool>& is_marked) {
  std::vector<std::string> names;
  std::vector<std::string> done;
  for (const UnknownPart* leader : columns.parts) {
    const std::string& path = leader->path();
    if (std::ranges::count(done, path) > 0) continue;
    done.push_back(path);
    std::size_t count = 0;
    std::size_t total = 0;
    std::vector<std::string> groups;
    for (std::size_t j = 0; j < is_marked.size(); ++j) {
      const UnknownPart& part = *columns.parts[j];
      if (part.path() != path) continue;
      ++total;
      if (!is_marked[j]) continue;
      ++count;
      if (!part.group.empty() && std::ranges::count(groups, part.group) == 0)
        groups.push_back(part.group);
    }
    if (count == 0) continue;
    std::string name = total == 1 ? path
                       : count == total
                           ? fmt::format("the {} values of {}", total, path)
                           : fmt::format("{} of the {} values of {}", count, total, path);
    if (count < total && !groups.empty()) name += fmt::format(" ({})", fmt::join(groups, ", "));
    names.push_back(std::move(name));
  }
  return names;
}

// Scales each part's columns together, and marks and clears those that are only rounding.
std::vector<bool> normalise(const Columns& columns, Matrix& responses, Communicator comm) {
  Vector squares;
  for (std::size_t j = 0; j < responses.columns(); ++j) {
    squares.push_back(dot(responses.column(j), responses.column(j)));
  }
  comm.sum_each(squares);
  const double least = 1e-20 * std::ranges::max(squares);
  std::vector<bool> is_idle;
  for (std::size_t j = 0; j < squares.size(); ++j) {
    double sum = 0.0;
    double count = 0.0;
    for (std::size_t k = 0; k < squares.size(); ++k) {
      if (columns.parts[k] != columns.parts[j]) continue;
      sum += squares[k];
      count += 1.0;
    }
    is_idle.push_back(squares[j] <= least);
    scale(responses.column(j), is_idle[j] ? 0.0 : std::sqrt(count / sum));
  }
  return is_idle;
}

// A map can mimic a single value by changing its shape as well as its mean. The sign of that is an
// error bar hundreds of times as wide as it would be if the value were sought alone.
std::vector<std::string> mimicked_values(const Misfit& misfit, const Regulariser& regulariser,
                                         const Columns& columns, const Matrix& responses,
                                         const Vector& deviations) {
  const Communicator comm = misfit.comm();
  const Variables& variables = misfit.variables();
  const Vector slopes = variables.slopes(misfit.point());
  std::vector<bool> is_map;
  std::vector<bool> is_mimicked;
  for (std::size_t j = 0; j < columns.parts.size(); ++j) {
    const UnknownPart& part = *columns.parts[j];
    const std::size_t i = part.owned_offset;
    is_map.push_back(comm.any(part.owned_count > 0 && regulariser.covered()[i] > 0.0) &&
                     part.total_count > 1);
    const double response = std::sqrt(dot(comm, responses.column(j), responses.column(j)));
    const bool is_single = part.total_count == 1 && part.owned_count == 1 && !part.has_prior();
    is_mimicked.push_back(
        comm.any(is_single &&
                 deviations[i] * response > measured_limit * columns.directions(i, j) * slopes[i]));
  }
  if (std::ranges::count(is_map, true) == 0 || std::ranges::count(is_mimicked, true) == 0)
    return {};
  return {fmt::format(
      "The data cannot separate {} from {}, which can make up for nearly any change of it. Only "
      "the penalty sets the answer, so both may be far off. Fix it, or say how well it is known "
      "with `std`.",
      fmt::join(names_of(columns, is_mimicked), " and "),
      fmt::join(names_of(columns, is_map), " and "))};
}

bool are_sharp(const Misfit& misfit, const Regulariser& regulariser, const Vector& deviations) {
  const Data& data = misfit.model().data();
  if (!data.has_noise || data.is_design || regulariser.is_active()) return false;
  const Vector values = misfit.variables().to_values(misfit.point());
  bool is_vague = false;
  for (std::size_t i = 0; i < values.size(); ++i) {
    is_vague |= !misfit.variables().family_of(i).is_held &&
                !(misfit.variables().family_of(i).is_logarithmic &&
                  deviations[i] < sharp_share * values[i]);
  }
  return !misfit.comm().any(is_vague);
}

}  // namespace

Identifiability identifiability(Misfit& misfit, const Regulariser& regulariser,
                                const std::optional<Vector>& deviations) {
  const Columns columns = columns_of(misfit, regulariser);
  const std::size_t count = columns.parts.size();
  const bool is_affordable = misfit.jacobian_is_affordable();
  if (count > most_columns && !is_affordable) return {};
  Matrix responses =
      is_affordable && count > 1
          ? product(misfit.jacobian(), misfit.variables().gathered(columns.directions))
          : misfit.apply(columns.directions);
  const std::vector<std::string> mimicked =
      deviations && misfit.model().data().has_noise
          ? mimicked_values(misfit, regulariser, columns, responses, *deviations)
          : std::vector<std::string>();
  std::vector<bool> is_idle = normalise(columns, responses, misfit.comm());

  const bool is_design = misfit.model().data().is_design;
  const char* data = is_design ? "targets" : "data";
  Identifiability result;
  for (const std::string& name : names_of(columns, is_idle)) {
    result.warnings.push_back(
        fmt::format("The {} cannot identify {}: no sensor with {} responds.", data, name, data));
  }
  // A prior settles its own value, however alike that one's effect is to another's.
  std::size_t settled = 0;
  for (std::size_t j = 0; j < count; ++j) {
    if (!columns.parts[j]->has_prior()) continue;
    scale(responses.column(j), 0.0);
    is_idle[j] = true;
    ++settled;
  }
  const SingularValues modes = singular_values(misfit.comm(), responses);
  const double limit = is_design ? design_limit : measured_limit;
  const auto seen = static_cast<std::size_t>(std::ranges::count_if(
      modes.values, [&](double value) { return value > modes.values[0] / limit; }));
  if (!regulariser.is_active()) result.directions = static_cast<std::int64_t>(seen + settled);
  const auto active = static_cast<std::size_t>(std::ranges::count(is_idle, false));
  if (seen >= active || (deviations && are_sharp(misfit, regulariser, *deviations))) {
    result.warnings.insert(result.warnings.end(), mimicked.begin(), mimicked.end());
    return result;
  }

  Vector hidden(count);  // each column's share of the directions that are missed
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t k = seen; k < count && !is_idle[j]; ++k)
      hidden[j] += std::pow(modes.right(j, k), 2);
  }
  std::vector<bool> is_tangled;
  const double most = std::ranges::max(hidden);
  for (const double share : hidden) is_tangled.push_back(share > 1e-3 * most);
  const double ratio = modes.values[0] / modes.values[active - 1];
  result.warnings.push_back(fmt::format(
      "The {} cannot separate {}: {} combination{} of them {}, so quite different values fit "
      "equally well. Fix one, or add a sensor or an experiment that tells them apart.",
      data, fmt::join(names_of(columns, is_tangled), " and "), active - seen,
      active - seen > 1 ? "s" : "",
      ratio > design_limit
          ? "cannot be identified at all"
          : fmt::format("can hardly be identified (the condition number is {:.0f})", ratio)));
  return result;
}

}  // namespace backheat
