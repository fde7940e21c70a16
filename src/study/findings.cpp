#include "study/findings.hpp"

namespace backheat {
namespace {

template <class List, class Each>
void archive_list(Archive& archive, const std::string& name, List& list, const Each& each) {
  archive.length(name, list);
  for (std::size_t k = 0; k < list.size(); ++k) each(name + "/" + std::to_string(k), list[k]);
}

void archive_texts(Archive& archive, const std::string& name, std::vector<std::string>& texts) {
  archive_list(archive, name, texts,
               [&](const std::string& own, std::string& text) { archive.text(own, text); });
}

// Of one that is the same on every rank.
void archive_matrix(Archive& archive, const std::string& name, Matrix& matrix) {
  std::size_t rows = matrix.rows();
  std::size_t columns = matrix.columns();
  archive.numbers(name + "/shape", rows, columns);
  if (archive.is_loading()) matrix = Matrix(rows, columns);
  archive.shared(name + "/values", matrix.values());
}

void archive_owned(Archive& archive, const std::string& name, const Unknowns& unknowns,
                   Matrix& matrix) {
  std::size_t columns = matrix.columns();
  archive.numbers(name + "/columns", columns);
  if (archive.is_loading()) matrix = Matrix(unknowns.owned_size(), columns);
  for (std::size_t j = 0; j < columns; ++j) {
    Vector column = matrix.some_columns(j, 1).values();
    archive.keyed(name + "/" + std::to_string(j), unknowns.keys(), column);
    std::ranges::copy(column, matrix.column(j).begin());
  }
}

template <class T, class Each>
void archive_optional(Archive& archive, const std::string& name, std::optional<T>& value,
                      const Each& each) {
  bool is_present = value.has_value();
  archive.numbers(name + "/present", is_present);
  if (is_present) each(name + "/value", value ? *value : value.emplace());
}

void archive_summary(Archive& archive, const std::string& name, UncertaintySummary& summary) {
  const auto number = [&](const std::string& own, auto& value) { archive.numbers(own, value); };
  archive.text(name + "/method", summary.method);
  archive.numbers(name + "/flags", summary.is_nominal, summary.is_cut_short);
  archive_texts(archive, name + "/assumptions", summary.assumptions);
  archive_texts(archive, name + "/labels", summary.labels);
  archive_matrix(archive, name + "/covariance", summary.covariance);
  archive_matrix(archive, name + "/correlations", summary.correlations);
  archive.shared(name + "/information", summary.information);
  archive_optional(archive, name + "/informed_directions", summary.informed_directions, number);
  archive_optional(archive, name + "/noise_estimate", summary.noise_estimate, number);
  archive_optional(archive, name + "/chains", summary.chains,
                   [&](const std::string& own, ChainSummary& chains) {
                     archive.numbers(own, chains.chains, chains.draws, chains.acceptance,
                                     chains.r_hat, chains.effective_draws);
                   });
  archive_list(archive, name + "/budget", summary.budget,
               [&](const std::string& own, BudgetEntry& entry) {
                 archive.text(own + "/unknown", entry.unknown);
                 archive.text(own + "/input", entry.input);
                 archive.text(own + "/unit", entry.unit);
                 archive.numbers(own + "/numbers", entry.is_per_kelvin, entry.move, entry.share);
               });
  std::vector<std::pair<std::string, Resolving>> resolutions(summary.resolutions.begin(),
                                                             summary.resolutions.end());
  archive_list(archive, name + "/resolutions", resolutions,
               [&](const std::string& own, auto& entry) {
                 archive.text(own + "/path", entry.first);
                 archive.numbers(own + "/numbers", entry.second.length, entry.second.time);
               });
  summary.resolutions = {resolutions.begin(), resolutions.end()};
}

void archive_voids(Archive& archive, const std::string& name, VoidReport& report) {
  archive.text(name + "/path", report.path);
  archive.text(name + "/doubt", report.doubt);
  archive.numbers(name + "/numbers", report.area, report.fraction, report.fraction_deviation,
                  report.sound_resistance, report.sound_deviation, report.detectable_radius,
                  report.chi2_reduced);
  archive_list(archive, name + "/voids", report.voids, [&](const std::string& own, Void& one) {
    archive.numbers(own + "/numbers", one.centre[0], one.centre[1], one.centre[2], one.area,
                    one.area_deviation);
    archive_list(archive, own + "/outline", one.outline,
                 [&](const std::string& line, std::vector<Point>& points) {
                   archive.records(line, points);
                 });
  });
}

}  // namespace

void Findings::archive(Archive& archive, const Unknowns& unknowns) {
  if (archive.lacks("findings")) return;
  archive_list(archive, "findings/chains", chains, [&](const std::string& own, MarkovChain& chain) {
    archive.numbers(own + "/numbers", chain.iterations, chain.step_size, chain.acceptance_sum);
    archive.shared(own + "/point", chain.x);
    archive.shared(own + "/draws", chain.draws);
  });
  archive.numbers("findings/has_error_bars", has_error_bars);
  if (!has_error_bars) return;
  archive_optional(archive, "findings/bars", bars,
                   [&](const std::string& own, std::vector<ErrorBar>& all) {
                     Matrix table = table_of(all);
                     archive_owned(archive, own, unknowns, table);
                     all = bars_of(table);
                   });
  archive.records("findings/functional_bars", functional_bars);
  archive_owned(archive, "findings/scatter", unknowns, scatter);
  archive_matrix(archive, "findings/draws", draws);
  archive.numbers("findings/effective_dof", effective_dof);
  archive.shared("findings/singular_values", singular_values);
  archive_summary(archive, "findings/uncertainty", uncertainty);
  archive_list(archive, "findings/voids", voids, [&](const std::string& own, VoidReport& report) {
    archive_voids(archive, own, report);
  });
}

}  // namespace backheat
