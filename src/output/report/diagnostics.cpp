#include <fmt/format.h>

#include <algorithm>

#include "output/report/chart.hpp"
#include "output/report/map.hpp"
#include "output/report/parts.hpp"

// What says whether to believe a run: its error bars, its search and its energy balance.
namespace backheat::report {
namespace {

using Spacing = Axis::Spacing;

constexpr std::size_t most_pairs = 5;
constexpr std::size_t most_accounts = 16;

// Numbers against their places, from 1, on a logarithmic axis.
Chart falling(const std::string& counted, const Quantity& quantity,
              std::span<const double> values) {
  Chart chart{"", {counted}, quantity, {}, Spacing::whole, Spacing::logarithmic};
  Curve& curve = chart.curves.emplace_back(
      Curve{"", values.size() > 60 ? Curve::Style::line : Curve::Style::line_and_dots});
  for (std::size_t k = 0; k < values.size(); ++k) curve.add(k + 1.0, values[k]);
  return chart;
}

void add_correlations(Report& report) {
  const UncertaintySummary& uncertainty = report.results.uncertainty;
  const int count = static_cast<int>(uncertainty.labels.size());
  if (count < 2 || uncertainty.correlations.values().empty()) return;
  if (count > 2) {
    const Extent places{0.5, count + 0.5};
    report.page.figure("correlations", "Correlations of the values, numbered as in summary.json.",
                       {draw_map("", {count, count, uncertainty.correlations.values()},
                                 {{"value"}, {"value"}, places, places, true},
                                 {{"correlation"}, {-1.0, 1.0}, Palette::diverging}, half)});
  }
  std::vector<std::tuple<double, int, int>> pairs;
  for (int i = 0; i < count; ++i) {
    for (int j = i + 1; j < count; ++j) {
      const double correlation = uncertainty.correlations(i, j);
      if (std::isfinite(correlation)) pairs.emplace_back(-std::abs(correlation), i, j);
    }
  }
  std::ranges::sort(pairs);
  pairs.resize(std::min(pairs.size(), most_pairs));
  Rows rows{{"Hardest to tell apart", "from", "Correlation"}};
  for (const auto& [size, i, j] : pairs) {
    rows.push_back({uncertainty.labels[i], uncertainty.labels[j],
                    number_text(uncertainty.correlations(i, j), 3)});
  }
  report.page.table(rows);
}

void add_budget(Report& report) {
  constexpr int most_inputs = 4;
  constexpr std::size_t most_sentences = 16;
  std::vector<std::string> sentences;
  std::map<std::string, int> counts;
  for (const BudgetEntry& entry : report.results.uncertainty.budget) {
    if (++counts[entry.unknown] <= most_inputs && sentences.size() < most_sentences)
      sentences.push_back(entry.in_words());
  }
  if (sentences.empty()) return;
  report.page.paragraph(
      "The known inputs that matter most. Give one a std, and the error bars include it.");
  report.page.list(sentences);
}

void add_convergence(Report& report, const FitResult& fit) {
  const std::vector<Iteration>& history = fit.estimate->history;
  if (history.size() < 2) return;
  Chart chart =
      falling("iteration", report.residual(report.data_unit()).difference("residual, rms"), {});
  for (std::size_t k = 0; k < history.size(); ++k) chart.curves[0].add(1.0 * k, history[k].rms);
  if (fit.chi2_reduced.value_or(0.0) > 0.0 && !report.is_design()) {
    const double noise = fit.rms / std::sqrt(*fit.chi2_reduced);
    chart.curves.push_back(
        {"the noise", Curve::Style::dashed, 1, {0.0, history.size() - 1.0}, {noise, noise}});
  }
  report.page.figure("convergence", "The residual, from the guess to the answer.",
                     {draw(chart, half)});
}

void add_l_curve(Report& report, const Estimate& estimate) {
  if (estimate.curve.size() < 2) return;
  Chart chart{"",
              {"misfit, χ²"},
              {"penalty"},
              {{"as the weight varies"}},
              Spacing::logarithmic,
              Spacing::logarithmic};
  for (const LCurvePoint& point : estimate.curve) chart.curves[0].add(point.chi2, point.penalty);
  for (std::size_t k = 1; k < estimate.curve.size(); ++k) {
    const LCurvePoint& a = estimate.curve[k - 1];
    const LCurvePoint& b = estimate.curve[k];
    const double share = std::log(estimate.weight / a.weight) / std::log(b.weight / a.weight);
    if (!(share > -1e-9 && share < 1.0 + 1e-9)) continue;
    chart.curves.push_back({"chosen: " + number_text(estimate.weight, 3),
                            Curve::Style::dots,
                            1,
                            {a.chi2 * std::pow(b.chi2 / a.chi2, share)},
                            {a.penalty * std::pow(b.penalty / a.penalty, share)}});
    break;
  }
  report.page.figure("l-curve", "The L-curve: a closer fit costs a rougher answer.",
                     {draw(chart, half)});
}

}  // namespace

void add_uncertainty(Report& report) {
  const UncertaintySummary& uncertainty = report.results.uncertainty;
  report.page.section("How far to trust it");
  report.page.list(uncertainty.assumptions);
  add_budget(report);
  if (uncertainty.discretisation_change) {
    report.page.paragraph(fmt::format(
        "A finer discretisation changes the predictions by {} rms, or {} times the noise.",
        report.residual(report.data_unit()).text(*uncertainty.discretisation_change, 2),
        number_text(uncertainty.discretisation_over_noise.value_or(NAN), 2)));
  }
  if (uncertainty.information.size() > 1) {
    Chart chart = falling("direction", {"data over penalty"}, uncertainty.information);
    chart.curves.push_back(
        {"", Curve::Style::dashed, 1, {1.0, 1.0 * uncertainty.information.size()}, {1.0, 1.0}});
    report.page.figure("information",
                       "The data decide the directions above the dashed line, and the penalty "
                       "decides the rest.",
                       {draw(chart, half)});
  }
  add_correlations(report);
}

void add_search(Report& report) {
  const std::optional<FitResult>& fit = report.results.fit;
  if (!fit || !fit->estimate) return;
  const Estimate& estimate = *fit->estimate;
  report.page.section("Convergence");
  report.page.paragraph(fmt::format(
      "{} method, {}, stopped after {} iteration{}: {}.",
      report.setup.inverse.sweep.empty() ? "The" : "For the last design the", estimate.method,
      estimate.iterations(), estimate.iterations() == 1 ? "" : "s", estimate.stop));
  add_convergence(report, *fit);
  add_l_curve(report, estimate);
  if (fit->singular_values.size() > 2) {
    report.page.figure(
        "singular-values", "The singular values of the sensitivity matrix.",
        {draw(falling("number", {"singular value", "SI"}, fit->singular_values), half)});
  }
}

void add_energy(Report& report) {
  if (report.results.energy.empty()) return;
  const EnergyBalance& balance = report.results.energy.front();
  report.page.section("Energy balance");
  std::vector<EnergyBalance::Account> accounts = balance.accounts;
  if (accounts.size() > most_accounts) {
    std::ranges::stable_sort(accounts, {}, [](auto& account) { return -std::abs(account.gained); });
    EnergyBalance::Account rest{fmt::format("{} others", accounts.size() - most_accounts + 1)};
    for (; accounts.size() >= most_accounts; accounts.pop_back())
      rest.gained += accounts.back().gained;
    accounts.push_back(rest);
  }
  if (report.setup.time) accounts.push_back({"Stored in the body", balance.stored});
  Extent extent;
  for (const auto& account : accounts) extent.add(account.gained);
  const Quantity heat =
      Quantity{"Into the body", report.setup.time ? "J" : "W"}.suited_to(extent.magnitude());
  Rows rows{{report.setup.experiments.empty()
                 ? "Section"
                 : "Section of " + report.setup.experiments[0].experiment,
             heat.label()}};
  std::vector<double> bars;
  for (const auto& account : accounts) {
    rows.push_back({account.name, number_text(heat.shown(account.gained), 5)});
    bars.push_back(account.gained / extent.magnitude());
  }
  report.page.table(rows, bars);
  std::string note = fmt::format("The share of the heat that is not accounted for is {}.",
                                 number_text(balance.imbalance, 2));
  if (const Snapshots& snapshots = report.results.snapshots; !snapshots.snapshots().empty()) {
    const Mesh& mesh = snapshots.mesh();
    if (mesh.dimension + (mesh.axisymmetric ? 1 : 0) < 3) {
      const bool is_bar = mesh.dimension == 1 && !mesh.axisymmetric;
      note += fmt::format(" The figures are for a {} of {}.", is_bar ? "cross-section" : "depth",
                          Quantity{"", is_bar ? "m^2" : "m"}.text(mesh.thickness));
    }
  }
  report.page.paragraph(note);
}

}  // namespace backheat::report
