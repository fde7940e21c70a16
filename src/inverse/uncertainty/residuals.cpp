#include "inverse/uncertainty/residuals.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "algebra/statistics.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Correlation is sought in the means of windows of 2, 8, 32 and more, down to so many in a line.
  std::size_t window_growth = 4;
  std::size_t fewest_windows = 4;
  // Covariances are summed over lags that grow by this factor.
  double lag_growth = 1.4;
  // A sensor with fewer data than this takes the variance of all.
  double fewest_for_a_variance = 8.0;
  // A misfit is smooth if the first few of so many cosines each hold this multiple of what the
  // others do. For noise that is correlated over a twentieth of the record it is about 2.
  std::size_t slow_modes = 4;
  std::size_t modes = 16;
  double smooth_ratio = 6.0;
};
constexpr Tuning tuning;

// x_i <- sum over j of decay^|i - j| x_j, along each line.
void smooth(const ResidualGrid& grid, int axis, double decay, Vector& values) {
  const std::size_t count = grid.shape.at(axis);
  Vector ahead(count);
  grid.for_each_line(axis, [&](std::size_t first, std::size_t stride) {
    double sum = 0.0;
    for (std::size_t k = count; k-- > 0;) {
      ahead[k] = decay * sum;
      sum = ahead[k] + values[first + k * stride];
    }
    sum = 0.0;
    for (std::size_t k = 0; k < count; ++k) {
      sum = decay * sum + values[first + k * stride];
      values[first + k * stride] = sum + ahead[k];
    }
  });
}

// Of the covariances from lag 1 to where they first stop being positive (Geyer's rule).
double positive_sum(const ResidualGrid& grid, int axis) {
  double last = grid.covariance(axis, 1);
  double sum = last;
  for (std::size_t lag = 1; last > 0.0;) {
    const std::size_t next =
        std::max(lag + 1, static_cast<std::size_t>(tuning.lag_growth * static_cast<double>(lag)));
    if (2 * next > grid.shape.at(axis)) break;
    const double value = std::max(0.0, grid.covariance(axis, next));
    sum += value + 0.5 * static_cast<double>(next - lag - 1) * (last + value);
    last = value;
    lag = next;
  }
  return sum;
}

}  // namespace

double ResidualGrid::covariance(int axis, std::size_t lag) const {
  double sum = 0.0;
  double pairs = 0.0;
  for_each_line(axis, [&](std::size_t first, std::size_t stride) {
    for (std::size_t k = lag; k < shape.at(axis); ++k) {
      const std::size_t place = first + k * stride;
      sum += residuals[place] * residuals[place - lag * stride];
      pairs += rows[place] >= 0 && rows[place - lag * stride] >= 0 ? 1.0 : 0.0;
    }
  });
  return pairs > 0.0 ? sum / pairs : 0.0;
}

std::vector<ResidualGrid> residual_grids(const Misfit& misfit) {
  struct Entry {
    std::int64_t sample = -1;  // for the row of a prior
    std::int64_t id = 0;
    double residual = 0.0;
  };
  const Data& data = misfit.model().data();
  const Communicator comm = misfit.comm();
  std::vector<Entry> entries(misfit.residual().size());
  std::vector<ResidualGrid> grids(data.sensors.size(), {.shape = {1, 1, 0}});
  std::vector<std::size_t> frames;  // the place of each sample in its sensor's time
  for (const Sample& sample : data.samples) {
    const SensorLayout& layout = data.sensors[sample.sensor].layout;
    for (std::size_t k = 0; k < data.owned_count(sample, comm); ++k) {
      entries[sample.first + k] = {
          std::ssize(frames),
          layout.distributed ? layout.ids[sample.readings[k]] : sample.readings[k],
          misfit.residual()[sample.first + k]};
    }
    frames.push_back(grids[sample.sensor].shape[2]++);
  }
  entries = comm.gather(entries);
  if (!comm.is_root()) return {};

  for (const Entry& entry : entries) {
    if (entry.sample < 0) continue;
    std::size_t& width = grids[data.samples[entry.sample].sensor].shape[0];
    width = std::max<std::size_t>(width, entry.id + 1);
  }
  for (std::size_t k = 0; k < grids.size(); ++k) {
    ResidualGrid& grid = grids[k];
    grid.layout = &data.sensors[k].layout;
    grid.experiment = data.sensors[k].experiment;
    if (grid.layout->pixels[0] > 0) std::ranges::copy(grid.layout->pixels, grid.shape.begin());
    grid.rows.assign(grid.shape[0] * grid.shape[1] * grid.shape[2], -1);
    grid.residuals.resize(grid.rows.size());
  }
  for (std::int64_t row = 0; row < std::ssize(entries); ++row) {
    const auto [sample, id, residual] = entries[row];
    if (sample < 0) continue;
    ResidualGrid& grid = grids[data.samples[sample].sensor];
    const std::size_t place = frames[sample] * grid.shape[0] * grid.shape[1] + id;
    grid.rows[place] = row;
    grid.residuals[place] = residual;
    grid.count += 1.0;
    grid.mean_square += residual * residual;
  }
  std::erase_if(grids, [](const ResidualGrid& grid) {
    return grid.count == 0.0 ||
           (grid.layout->section != nullptr && grid.layout->section->is_target);
  });
  for (ResidualGrid& grid : grids) grid.mean_square /= grid.count;
  return grids;
}

double smooth_misfit(const std::vector<ResidualGrid>& grids) {
  double most = 0.0;
  for (int axis = 0; axis < 3; ++axis) {
    double slow = 0.0;
    double next = 0.0;
    for (const ResidualGrid& grid : grids) {
      const std::size_t length = grid.shape.at(axis);
      if (!grid.is_ordered(axis) || length < tuning.modes) continue;
      for (std::size_t mode = 0; mode < tuning.modes; ++mode) {
        Vector wave(length);
        for (std::size_t k = 0; k < length; ++k) {
          wave[k] = std::cos(std::numbers::pi * static_cast<double>(mode * (2 * k + 1)) /
                             static_cast<double>(2 * length));
        }
        scale(wave, 1.0 / std::sqrt(dot(wave, wave)));
        grid.for_each_line(axis, [&](std::size_t first, std::size_t stride) {
          double sum = 0.0;
          for (std::size_t k = 0; k < length; ++k)
            sum += wave[k] * grid.residuals[first + k * stride];
          (mode < tuning.slow_modes ? slow : next) += sum * sum;
        });
      }
    }
    const double floor = next * static_cast<double>(tuning.slow_modes) /
                         static_cast<double>(tuning.modes - tuning.slow_modes);
    if (slow > tuning.smooth_ratio * floor) most = std::max(most, slow - floor);
  }
  return most;
}

ErrorModel::ErrorModel(const std::vector<ResidualGrid>& grids, double stated, double effective_dof)
    : grids_(grids), stated_(stated), variance_(stated) {
  double chi2 = 0.0;
  for (const ResidualGrid& grid : grids) {
    count_ += grid.count;
    chi2 += grid.count * grid.mean_square;
  }
  spare_ = count_ - effective_dof;
  if (spare_ < 1.0 - 1e-6) return;
  variance_ = std::max(stated, chi2 / spare_);
  is_too_large_ = chi2_score(chi2 / stated, spare_) > significant_score;
  for (int axis = 0; axis < 3; ++axis) is_correlated_.at(axis) = fails_test(axis);
  for (const ResidualGrid& grid : grids) fits_.push_back(fit_to(grid));
}

// Under white noise each window's sum, squared and scaled, is a chi^2 of one degree of freedom.
// They are pooled over the sensors, so that a thousand sensors raise no more alarms than one.
bool ErrorModel::fails_test(int axis) const {
  for (std::size_t window = 2;; window *= tuning.window_growth) {
    double chi2 = 0.0;
    double windows = 0.0;
    for (const ResidualGrid& grid : grids_) {
      const std::size_t length = grid.shape.at(axis);
      if (!grid.is_ordered(axis) || length < tuning.fewest_windows * window ||
          grid.mean_square == 0.0)
        continue;
      grid.for_each_line(axis, [&](std::size_t first, std::size_t stride) {
        for (std::size_t start = 0; start + window <= length; start += window) {
          double sum = 0.0;
          double count = 0.0;
          for (std::size_t k = start; k < start + window; ++k) {
            sum += grid.residuals[first + k * stride];
            count += grid.rows[first + k * stride] >= 0 ? 1.0 : 0.0;
          }
          if (count < 2.0) continue;
          chi2 += sum * sum / (count * grid.mean_square);
          windows += 1.0;
        }
      });
    }
    if (windows == 0.0) return false;
    // The variance comes from the same residuals, which narrows the scatter of the sum.
    const double gain = 1.0 / (1.0 - 1.0 / static_cast<double>(window));
    if (chi2_score(gain * chi2, gain * windows) > significant_score) return true;
  }
}

ErrorModel::Fit ErrorModel::fit_to(const ResidualGrid& grid) const {
  const double unbiased = count_ / spare_;
  Fit fit{.variance = is_as_stated()                               ? stated_
                      : grid.count >= tuning.fewest_for_a_variance ? unbiased * grid.mean_square
                                                                   : variance_};
  for (int axis = 0; axis < 3; ++axis) {
    if (!is_correlated_.at(axis) || !grid.is_ordered(axis)) continue;
    const double first = grid.covariance(axis, 1);
    if (first <= 0.0) continue;
    // A covariance of a decay^lag sums to first / (1 - decay), and a is at most the variance.
    const double decay =
        std::min(1.0, std::max(1.0 - first / positive_sum(grid, axis), first / grid.mean_square));
    fit.decay.at(axis) = decay;
    fit.correlated = std::max(fit.correlated, std::min(fit.variance, unbiased * first / decay));
  }
  return fit;
}

Matrix ErrorModel::excess_times(const Matrix& block) const {
  Matrix result(block.rows(), block.columns());
  for (std::size_t k = 0; k < fits_.size(); ++k) {
    const ResidualGrid& grid = grids_[k];
    const Fit& fit = fits_[k];
    for (std::size_t j = 0; j < block.columns(); ++j) {
      Vector values(grid.rows.size());
      for (std::size_t place = 0; place < values.size(); ++place) {
        if (grid.rows[place] >= 0) values[place] = block(grid.rows[place], j);
      }
      for (int axis = 0; axis < 3; ++axis) {
        if (fit.decay.at(axis) > 0.0) smooth(grid, axis, fit.decay.at(axis), values);
      }
      for (std::size_t place = 0; place < values.size(); ++place) {
        const std::int64_t row = grid.rows[place];
        if (row < 0) continue;
        result(row, j) = fit.correlated * values[place] +
                         (fit.variance - fit.correlated - stated_) * block(row, j);
      }
    }
  }
  return result;
}

double ErrorModel::inflation() const {
  if (is_as_stated()) return 1.0;
  const double window = count_ / std::max(1.0, count_ - spare_);
  double sum = 0.0;
  for (std::size_t k = 0; k < fits_.size(); ++k) {
    double length = 1.0;
    for (int axis = 0; axis < 3; ++axis) {
      const double decay = fits_[k].decay.at(axis);
      length *=
          std::min((1.0 + decay) / (1.0 - decay), static_cast<double>(grids_[k].shape.at(axis)));
    }
    sum += grids_[k].count *
           (fits_[k].variance + fits_[k].correlated * (std::min(length, window) - 1.0));
  }
  return std::max(1.0, sum / (count_ * stated_));
}

}  // namespace backheat
