// In the variables y with x = W y the Hessian is the identity, and Z = J W. A quantity c^T y then
// has the variance c^T (I + Z^T (covariance - I) Z) c. Leaving out a block b of the data moves y by
//   (I - Z_b^T Z_b)^-1 Z_b^T r_b,
// and the scatter of those moves is the block jackknife, which needs no model of the errors.
#include "inverse/uncertainty/widening.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/statistics.hpp"
#include "inverse/uncertainty/residuals.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Few, long blocks see slow errors that many short ones would share and so miss.
  std::size_t blocks = 4;
  std::size_t most_groups = 16;  // of sensors, or of experiments
  std::size_t most_variables = 200;
  // Where one block holds all but this share of what is known of a direction, the rest of the data
  // are no check on it. Its move then grows only as fast as white noise would make it.
  double least_rest = 0.01;
  // A share that is only rounding.
  double negligible = 1e-8;
  // Groups disagree on a quantity above this score, which is that of a 5% test.
  double disagreement = 1.645;
};
constexpr Tuning tuning;

using Blocks = std::vector<std::vector<std::int64_t>>;  // the rows of each

template <class BlockOf>
Blocks divide(const std::vector<ResidualGrid>& grids, const BlockOf& block_of) {
  std::map<std::size_t, std::vector<std::int64_t>> rows;
  for (const ResidualGrid& grid : grids) {
    for (std::size_t place = 0; place < grid.rows.size(); ++place) {
      if (grid.rows[place] >= 0) rows[block_of(grid, place)].push_back(grid.rows[place]);
    }
  }
  Blocks blocks;
  for (auto& entry : rows) blocks.push_back(std::move(entry.second));
  return blocks;
}

// Into at most so many, of those that are next to each other.
Blocks merged(const Blocks& blocks) {
  Blocks fewer(std::min(blocks.size(), tuning.most_groups));
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    std::ranges::copy(blocks[b], std::back_inserter(fewer[b * fewer.size() / blocks.size()]));
  }
  return fewer;
}

Blocks by_time(const std::vector<ResidualGrid>& grids) {
  return divide(grids, [](const ResidualGrid& grid, std::size_t place) {
    return place / (grid.shape[0] * grid.shape[1]) * tuning.blocks / grid.shape[2];
  });
}

// The quarters of an image or a line.
Blocks by_place(const std::vector<ResidualGrid>& grids) {
  return divide(grids, [](const ResidualGrid& grid, std::size_t place) -> std::size_t {
    const auto [width, height, frames] = grid.shape;
    if (!grid.layout->distributed) return 0;
    if (height == 1) return place % width * tuning.blocks / width;
    return place % width * 2 / width + 2 * (place / width % height * 2 / height);
  });
}

Blocks by_sensor(const std::vector<ResidualGrid>& grids) {
  std::map<std::pair<std::string, std::size_t>, std::size_t> numbers;
  return merged(divide(grids, [&](const ResidualGrid& grid, std::size_t place) {
    const std::string name = grid.layout->section != nullptr ? grid.layout->name() : "";
    const std::size_t group = grid.layout->distributed ? 0 : place % grid.shape[0];
    return numbers.try_emplace({name, group}, numbers.size()).first->second;
  }));
}

Blocks by_experiment(const std::vector<ResidualGrid>& grids) {
  return merged(
      divide(grids, [](const ResidualGrid& grid, std::size_t) { return grid.experiment; }));
}

struct Jackknife {
  Jackknife(const Blocks& blocks, const Matrix& whitened, const Vector& residual,
            const Matrix& targets, double noise_variance)
      : variances(targets.columns()), dof(static_cast<double>(blocks.size()) - 1.0) {
    if (blocks.size() < 2) return;
    const double share = dof / (dof + 1.0);
    double chi2 = 0.0;
    double terms = 0.0;
    for (const std::vector<std::int64_t>& rows : blocks) {
      Matrix own(rows.size(), whitened.columns());
      Vector left(rows.size());
      for (std::size_t i = 0; i < rows.size(); ++i) {
        left[i] = residual[rows[i]];
        for (std::size_t j = 0; j < own.columns(); ++j) own(i, j) = whitened(rows[i], j);
      }
      const Spectrum leverage = symmetric_spectrum(transposed_product(own, own));
      Vector move = transposed_product(leverage.vectors, transposed_product(own, left));
      for (std::size_t k = 0; k < move.size(); ++k) {
        const double rest = 1.0 - leverage.values[k];
        if (std::min(rest, leverage.values[k]) < tuning.negligible) {
          move[k] = 0.0;
          continue;
        }
        chi2 += move[k] * move[k] / (noise_variance * leverage.values[k] * rest);
        terms += 1.0;
        move[k] /= std::sqrt(rest * std::max(rest, tuning.least_rest));
      }
      const Vector moves = transposed_product(targets, product(leverage.vectors, move));
      for (std::size_t t = 0; t < moves.size(); ++t) variances[t] += share * moves[t] * moves[t];
    }
    blocks_disagree = terms > 0.0 && chi2_score(share * chi2, share * terms) > significant_score;
  }

  Vector variances;
  double dof;
  bool blocks_disagree = false;  // by more than white noise explains
};

class Widener {
 public:
  Widener(const Matrix& targets, const WideningRequest& request) : targets_(targets) {
    for (std::size_t t = 0; t < targets.columns(); ++t) {
      const double deviation =
          std::sqrt(request.stated * dot(targets.column(t), targets.column(t)));
      result.deviations.push_back(deviation);
      result.half_widths.push_back(student_95(request.stated_dof) * deviation);
    }
  }

  void allow_for(const ErrorModel& errors, const Matrix& whitened, double stated) {
    Matrix covariance = transposed_product(whitened, errors.excess_times(whitened));
    for (std::size_t k = 0; k < covariance.rows(); ++k) covariance(k, k) += stated;
    const Matrix images = product(covariance, targets_);
    Vector variances;
    for (std::size_t t = 0; t < images.columns(); ++t)
      variances.push_back(std::max(0.0, dot(images.column(t), targets_.column(t))));
    take_larger(variances, errors.spare_dof(), "");
  }

  // The fit may have absorbed as much of a smooth error as it has left. The jackknife takes the
  // absorbed part for one of several alike, which suits noise but not an error of the model.
  void allow_for_misfit(double squares) {
    Vector variances;
    for (std::size_t t = 0; t < targets_.columns(); ++t)
      variances.push_back(squares * dot(targets_.column(t), targets_.column(t)));
    take_larger(variances, static_cast<double>(tuning.blocks - 1), "a smooth misfit of the model");
  }

  void take_larger(const Vector& variances, double dof, const std::string& reason) {
    bool has_widened = false;
    for (std::size_t t = 0; t < variances.size(); ++t) {
      const double deviation = std::sqrt(variances[t]);
      has_widened |= student_95(dof) * deviation > result.half_widths[t];
      result.deviations[t] = std::max(result.deviations[t], deviation);
      result.half_widths[t] = std::max(result.half_widths[t], student_95(dof) * deviation);
    }
    if (has_widened && !reason.empty()) result.reasons.push_back(reason);
  }

  // Groups that each have correlated errors differ anyway, so only what is beyond that is added.
  void add_scatter(const Jackknife& groups, const std::string& reason) {
    bool has_widened = false;
    for (std::size_t t = 0; t < groups.variances.size() && groups.blocks_disagree; ++t) {
      const double within = std::pow(result.deviations[t], 2);
      if (!(chi2_score(groups.dof * groups.variances[t] / within, groups.dof) >
            tuning.disagreement))
        continue;
      has_widened = true;
      result.deviations[t] = std::sqrt(groups.variances[t]);
      result.half_widths[t] = std::hypot(
          result.half_widths[t], student_95(groups.dof) * std::sqrt(groups.variances[t] - within));
    }
    if (has_widened) result.reasons.push_back(reason);
  }

  Widening result;

 private:
  const Matrix& targets_;
};

std::vector<std::string> reasons_of(const ErrorModel& errors, double stated) {
  std::vector<std::string> reasons;
  if (errors.is_too_large()) {
    reasons.push_back(fmt::format("residuals that are {:.3g} times the stated noise",
                                  std::sqrt(errors.variance() / stated)));
  }
  if (errors.is_correlated_in_time()) reasons.emplace_back("residuals that are correlated in time");
  if (errors.is_correlated_in_space())
    reasons.emplace_back("residuals that are correlated in space");
  return reasons;
}

void share(Communicator comm, Widening& widening) {
  comm.broadcast(widening.deviations);
  comm.broadcast(widening.half_widths);
  widening.reasons.resize(comm.max(widening.reasons.size()));
  for (std::string& reason : widening.reasons) comm.broadcast(reason);
}

}  // namespace

Widening widen(Misfit& misfit, const Matrix& root, const Matrix& targets,
               const WideningRequest& request) {
  const Communicator comm = misfit.comm();
  const std::vector<ResidualGrid> grids = residual_grids(misfit);
  const ErrorModel errors(grids, request.stated, request.effective_dof);
  // Without one of its blocks, a field or a history would have nothing but its prior there.
  const bool takes_jackknife = !request.is_penalised && root.columns() <= tuning.most_variables;
  Widener widener(targets, request);
  if (!comm.any(!grids.empty() && (takes_jackknife || !errors.is_as_stated())))
    return widener.result;

  const Matrix own = product(misfit.jacobian(), root);
  const Vector residual = comm.gather(misfit.residual());
  Matrix whitened(residual.size(), 0);
  for (std::size_t j = 0; j < own.columns(); ++j)
    whitened.append(Matrix(comm.gather(own.some_columns(j, 1).values())));
  comm.on_root([&] {
    widener.result.reasons = reasons_of(errors, request.stated);
    if (!errors.is_as_stated()) widener.allow_for(errors, whitened, request.stated);
    if (!takes_jackknife) return;
    if (errors.is_correlated_in_time() || errors.is_correlated_in_space())
      widener.allow_for_misfit(smooth_misfit(grids));
    const auto jackknife = [&](const Blocks& blocks) {
      return Jackknife(blocks, whitened, residual, targets, errors.variance());
    };
    if (const Jackknife times = jackknife(by_time(grids));
        times.blocks_disagree || errors.is_correlated_in_time()) {
      widener.take_larger(times.variances, times.dof,
                          "the scatter between the quarters of the record");
    }
    if (const Jackknife places = jackknife(by_place(grids));
        places.blocks_disagree || errors.is_correlated_in_space()) {
      widener.take_larger(places.variances, places.dof,
                          "the scatter between the quarters of the view");
    }
    widener.add_scatter(jackknife(by_sensor(grids)), "the scatter between the sensors");
    widener.add_scatter(jackknife(by_experiment(grids)), "the scatter between the experiments");
  });
  share(comm, widener.result);
  return widener.result;
}

Widening widen_alike(const Misfit& misfit, const WideningRequest& request) {
  const std::vector<ResidualGrid> grids = residual_grids(misfit);
  const ErrorModel errors(grids, request.stated, request.effective_dof);
  const double deviation = std::sqrt(request.stated * errors.inflation());
  Widening result{{deviation},
                  {student_95(request.stated_dof) * deviation},
                  reasons_of(errors, request.stated)};
  share(misfit.comm(), result);
  return result;
}

}  // namespace backheat
