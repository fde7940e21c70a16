#include "inverse/uncertainty/assumptions.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "input/text.hpp"
#include "inverse/uncertainty/caveats.hpp"
#include "inverse/uncertainty/error_bars.hpp"

namespace backheat {
namespace {

// The values are shared out evenly among the degrees of freedom, and over the axes.
Resolving resolving_of(const Variables::Family& family, double dof, Communicator comm) {
  const UnknownPart& first = *family.parts.front();
  std::array<double, 2> sums{};  // of the cells, and of their sizes
  double count = 0.0;
  for (const UnknownPart* part : family.parts) {
    count += static_cast<double>(part->total_count);
    for (std::size_t k = 0; k < part->links.size() && part->owned_count > 0; ++k) {
      sums = {sums[0] + 1.0, sums[1] + part->links[k].distance};
    }
  }
  comm.sum_each(sums);
  const int axes = first.dimension + (first.times.empty() ? 0 : 1);
  const double least = static_cast<double>(family.parts.size());
  const double merged = std::pow(count / std::clamp(dof, least, count), 1.0 / std::max(axes, 1));
  Resolving resolving;
  if (sums[0] > 0.0) resolving.length = merged * sums[1] / sums[0];
  if (!first.times.empty()) {
    resolving.time = merged * (first.times.back() - first.times.front()) /
                     static_cast<double>(first.times.size() - 1);
  }
  return resolving;
}

void describe_resolutions(const Variables& variables, const Regulariser& prior,
                          const Posterior& posterior, double effective_dof,
                          UncertaintySummary& uncertainty) {
  const Communicator comm = variables.comm();
  for (const Variables::Family& family : variables.families()) {
    double dof = 0.0;
    for (const UnknownPart* part : family.parts) {
      for (std::size_t i = part->owned_offset; i < part->owned_offset + part->owned_count; ++i)
        dof += prior.covered()[i] * posterior.resolution[i];
    }
    dof = comm.sum(dof) * effective_dof / posterior.effective_dof;
    if (!(dof > 0.0)) continue;
    const Resolving resolving = resolving_of(family, dof, comm);
    std::vector<std::string> sizes;
    if (!std::isnan(resolving.length)) sizes.push_back(fmt::format("{:.2g} m", resolving.length));
    if (!std::isnan(resolving.time)) sizes.push_back(fmt::format("{:.2g} s", resolving.time));
    if (sizes.empty()) continue;
    uncertainty.resolutions[family.path] = resolving;
    uncertainty.assumptions.push_back(fmt::format(
        "On average {} is resolved to about {}{}. Finer features are smoothed, and may "
        "lie outside the intervals.",
        family.path, list_in_words(sizes, "and"), posterior.is_cut_short ? ", or better" : ""));
  }
}

}  // namespace

void describe_basis(const Misfit& misfit, const InverseSection& settings,
                    const std::vector<std::string>& widenings, UncertaintySummary& uncertainty) {
  const Data& data = misfit.model().data();
  std::vector<std::string>& sentences = uncertainty.assumptions;
  if (widenings.empty()) {
    sentences.push_back(fmt::format(
        "The error bars are one standard deviation. They assume {}a model and a mesh without "
        "error, and predictions that are linear in the unknowns near the answer.",
        data.has_noise   ? "independent Gaussian noise of the stated size, "
        : data.is_design ? ""
                         : "independent Gaussian noise, "));
  } else {
    sentences.push_back(
        fmt::format("The error bars are one standard deviation, widened to allow for {}. They "
                    "assume predictions that are linear in the unknowns near the answer, and "
                    "cannot allow for an error of the model that leaves no trace in the residuals.",
                    list_in_words(widenings, "and")));
  }
  std::vector<std::string> inputs;
  std::vector<std::string> priors;
  for (const UnknownPart& part : misfit.variables().unknowns().parts()) {
    if (part.has_prior()) priors.push_back(label_of(part, 0));
    if (part.is_uncertain_input()) inputs.push_back(label_of(part, 0));
  }
  sentences.push_back(inputs.empty()
                          ? "Every known value is taken as exact."
                          : fmt::format("They include the independent uncertainties of {}.",
                                        fmt::join(inputs, ", ")));
  if (!priors.empty())
    sentences.push_back(fmt::format("They rest on the priors of {}.", fmt::join(priors, ", ")));
  if (settings.frozen_sensitivity)
    sentences.emplace_back("They use the frozen, approximate sensitivities.");
}

void describe_information(const Variables& variables, const Regulariser& prior,
                          const Posterior& posterior, double effective_dof,
                          UncertaintySummary& uncertainty) {
  std::vector<std::string>& sentences = uncertainty.assumptions;
  uncertainty.information = posterior.information;
  uncertainty.is_cut_short = posterior.is_cut_short;
  uncertainty.informed_directions =
      std::ranges::count_if(uncertainty.information, [](double ratio) { return ratio > 1.0; });
  sentences.push_back(fmt::format(
      "The data inform {}{} independent combinations of the {} values. The prior sets the rest.",
      uncertainty.is_cut_short ? "at least " : "", *uncertainty.informed_directions,
      variables.unknowns().sought_count()));
  describe_resolutions(variables, prior, posterior, effective_dof, uncertainty);
  if (uncertainty.is_cut_short) {
    sentences.push_back(fmt::format(
        "To save time only {} directions were examined, so the error bars are wider than they "
        "need be; inverse.rank sets the number.",
        uncertainty.information.size()));
    return;
  }
  std::ranges::move(unseen_values(variables, prior, posterior.resolution),
                    std::back_inserter(sentences));
}

}  // namespace backheat
