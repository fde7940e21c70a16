// In a uniform stack, each mode of a field shows in the same mode of the image, so J^T J and the
// penalty are both diagonal in the modes. Elsewhere J is about that diagonal times a local gain:
// the heat flux, which is small in a void and far from the sources. The gain is sorted into a few
// levels, each level is inverted as if it held everywhere, and the results are blended.
#include "stack/spectral_hessian.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

constexpr double level_ratio = 3.0;
constexpr int lowest_level = -4;
constexpr int highest_level = 2;

// Modes are counted by the logarithm of the weight at which the penalty takes them over.
constexpr double bins_per_decade = 20.0;
constexpr double farthest_decade = 40.0;

struct Camera {
  int slab = -1;
  double density = 0.0;  // the sum of (emissivity / noise)^2 per area
  double blur = 0.0;
};

// The images of the top of a slab, or of one that lies over it.
Camera camera_for(const SpectralModel& model, int under) {
  const std::vector<Slab>& slabs = model.problem().slabs;
  const Data& data = model.data();
  for (int top = 0; top <= under; ++top) {
    int reached = top;
    while (reached < under) reached = slabs[reached].below;
    if (reached != under) continue;
    const Rectangle& outline = slabs[top].grid.outline;
    double sum = 0.0;
    double area = 0.0;
    double blur = HUGE_VAL;
    for (const Sample& sample : data.samples) {
      const SensorLayout& layout = data.sensors[sample.sensor].layout;
      if (layout.pixels[0] == 0) continue;
      const ImageSpec& image = layout.section->image;
      const double pixel =
          std::abs(image.across[0] * image.down[1] - image.across[1] * image.down[0]) /
          layout.pixels[0] / layout.pixels[1];
      for (std::size_t k = 0; k < sample.readings.size(); ++k) {
        const Point& at = layout.positions[sample.readings[k]];
        if (std::abs(at[2] - slabs[top].top) > 1e-6 * slabs[top].thickness) continue;
        if (!outline.holds(at[0], at[1])) continue;
        sum += std::pow(layout.camera->typical_emissivity / data.noise[sample.first + k], 2);
        blur = std::min(blur, layout.section->image.blur ? layout.camera->blur : 0.0);
        area += pixel;
      }
    }
    if (area > 0.5 * slabs[under].grid.outline.area()) return {top, sum / outline.area(), blur};
  }
  return {};
}

// The temperature that a camera sees per unit of one mode of a load on the slab `loaded`.
double response(const SpectralSolver& solver, int seen, int loaded, LoadKind kind, double along_x,
                double along_y) {
  const std::vector<Slab>& slabs = solver.slabs();
  const Vector& resistances = solver.typical_resistances();
  const auto impedance = [&](int first) {
    return impedance_from(slabs, resistances, first, along_x, along_y);
  };
  double admittance = 0.0;  // looking up from the face that is reached
  double share = 1.0;       // of that face's temperature that is seen
  for (int s = seen;; s = slabs[s].below) {
    if (s == loaded && kind == LoadKind::top) return share / (admittance + 1.0 / impedance(s));
    const Quadrupole pole(slabs[s], along_x, along_y);
    if (pole.transmission == 0.0) return 0.0;
    share *= pole.transmission / (1.0 + admittance * pole.resistance);
    admittance = (admittance + pole.leak) / (1.0 + admittance * pole.resistance);
    if (s == loaded) {
      const double under = resistances[s] + impedance(slabs[s].below);
      return share * (kind == LoadKind::jump ? 1.0 : under) / (1.0 + admittance * under);
    }
    share /= 1.0 + admittance * resistances[s];
    admittance /= 1.0 + admittance * resistances[s];
  }
}

// One field, on the root.
class FieldHessian {
 public:
  FieldHessian(const SpectralModel& model, const Footprint& footprint, const Camera& camera)
      : model_(model),
        part_(*footprint.part),
        slab_(footprint.pieces[0].layer()),
        grid_(model.problem().slabs[slab_].grid),
        sites_(footprint.grid.value()),
        site_transform_(sites_),
        camera_(camera) {}

  void update(const Vector& slopes, const Vector& diagonal, const Vector& row_sums) {
    const auto [kind, gains] = gains_at(slopes);
    const double typical = find_levels(gains);
    double links = 0.0;
    for (const Link& link : part_.links) links += link.area / link.distance;
    size_ = 0.0;
    double roughness = 0.0;
    for (std::size_t i = part_.owned_offset; i < part_.owned_offset + part_.owned_count; ++i) {
      size_ += row_sums[i] / static_cast<double>(part_.owned_count);
      roughness += links > 0.0 ? (diagonal[i] - row_sums[i]) / links : 0.0;
    }
    size_ = std::max(size_, 1e-14 * roughness);
    for (int axis = 0; axis < 2; ++axis) {
      bends_[axis].clear();
      const double link = roughness * sites_.pitch(1 - axis) / sites_.pitch(axis);
      for (int mode = 0; mode < sites_.counts[axis]; ++mode) {
        const double half = std::sin(0.5 * sites_.wavenumber(axis, mode) * sites_.pitch(axis));
        bends_[axis].push_back(4.0 * half * half * link);
      }
    }
    seen_.resize(grid_.size());
    penalty_.resize(grid_.size());
    const std::size_t row = grid_.counts[0];
    grid_.for_each_mode([&, load = kind](std::size_t mode, double along_x, double along_y) {
      const double signal =
          typical * response(model_.solver(), camera_.slab, slab_, load, along_x, along_y) *
          std::exp(-std::min(opaque_depth, 0.5 * std::pow(camera_.blur, 2) *
                                               (along_x * along_x + along_y * along_y)));
      seen_[mode] = camera_.density * sites_.cell_area() * signal * signal;
      penalty_[mode] = size_ + bends_[0][mode % row] + bends_[1][mode / row];
    });
  }

  void count_modes(Vector& bins) const {
    for (std::size_t mode = 0; mode < seen_.size(); ++mode) {
      if (!(seen_[mode] > 0.0)) continue;
      const double decade = std::log10(seen_[mode] / penalty_[mode]);
      for (const Level& level : levels_) {
        const double place = (decade + level.decades + farthest_decade) * bins_per_decade;
        const auto last = static_cast<double>(bins.size() - 1);
        bins[static_cast<std::size_t>(std::clamp(place + 0.5, 0.0, last))] += level.share;
      }
    }
  }

  // The modes of the parameter cells that are too fine for the cells feel only the penalty.
  void solve(double weight, const Vector& gradient, Vector& result) const {
    Vector modes(sites_.size());
    for (std::size_t i = 0; i < part_.owned_count; ++i) {
      modes[part_.parameter_cells[i].id] = gradient[part_.owned_offset + i];
    }
    modes = site_transform_.to_modes(std::move(modes));
    Vector coarse(grid_.size());
    for (int j = 0; j < sites_.counts[1]; ++j) {
      double* row = &modes[sites_.index(0, j)];
      if (j < grid_.counts[1]) std::copy_n(row, grid_.counts[0], &coarse[grid_.index(0, j)]);
      for (int i = 0; i < sites_.counts[0]; ++i) {
        row[i] /= weight * (size_ + bends_[0][i] + bends_[1][j]);
      }
    }
    coarse = solve_by_levels(weight, std::move(coarse));
    for (int j = 0; j < grid_.counts[1]; ++j) {
      std::copy_n(&coarse[grid_.index(0, j)], grid_.counts[0], &modes[sites_.index(0, j)]);
    }
    const Vector values = site_transform_.to_cells(std::move(modes));
    for (std::size_t i = 0; i < part_.owned_count; ++i) {
      result[part_.owned_offset + i] = values[part_.parameter_cells[i].id];
    }
  }

 private:
  struct Level {
    double decades = 0.0;  // of its squared gain over the typical one
    double share = 0.0;    // of the grid
    Vector blend;          // by cell; the squares over all levels add up to 1
  };

  Vector solve_by_levels(double weight, Vector modes) const {
    const CosineTransform& transform = model_.solver().transform(slab_);
    const Vector gradient = transform.to_cells(std::move(modes));
    Vector sum(gradient.size());
    Vector work(gradient.size());
    for (const Level& level : levels_) {
      for (std::size_t i = 0; i < work.size(); ++i) work[i] = level.blend[i] * gradient[i];
      work = transform.to_modes(std::move(work));
      const double strength = std::pow(10.0, level.decades);
      for (std::size_t mode = 0; mode < work.size(); ++mode) {
        work[mode] /= strength * seen_[mode] + weight * penalty_[mode];
      }
      work = transform.to_cells(std::move(work));
      for (std::size_t i = 0; i < work.size(); ++i) sum[i] += level.blend[i] * work[i];
    }
    return transform.to_modes(std::move(sum));
  }

  // The load in each cell per unit of its variable, less what a void's own resistance holds back.
  std::pair<LoadKind, Vector> gains_at(const Vector& slopes) const {
    Vector change(model_.unknowns().local_size());
    std::copy_n(&slopes[part_.owned_offset], part_.owned_count, &change[part_.local_offset]);
    for (auto& [place, cells] : model_.equivalent_loads(change)) {
      if (place.first != slab_ || dot(cells, cells) == 0.0) continue;
      const SpectralSolver& solver = model_.solver();
      const Vector& resistance = solver.resistance(slab_);
      const double solid = 0.5 * solver.typical_impedance(slab_);
      for (std::size_t i = 0; i < cells.size(); ++i) {
        cells[i] = std::abs(cells[i]);
        if (place.second != LoadKind::jump || resistance.size() == 1) continue;
        cells[i] *= (solver.typical_resistances()[slab_] + solid) / (resistance[i] + solid);
      }
      return {place.second, std::move(cells)};
    }
    return {LoadKind::jump, Vector(grid_.size(), 1e-30)};
  }

  // Returns the typical gain.
  double find_levels(const Vector& gains) {
    const auto count = static_cast<double>(gains.size());
    const double typical = std::sqrt(dot(gains, gains) / count);
    std::map<int, Level> found;
    const auto add = [&](int index, std::size_t cell, double blend) {
      if (blend == 0.0) return;
      Level& level = found[index];
      level.blend.resize(gains.size());
      level.blend[cell] = blend;
      level.share += blend * blend / count;
    };
    for (std::size_t cell = 0; cell < gains.size(); ++cell) {
      const double place = std::clamp<double>(
          std::log(gains[cell] / typical) / std::log(level_ratio), lowest_level, highest_level);
      const double below = std::floor(place);
      const double angle = 0.5 * std::numbers::pi * (place - below);
      add(static_cast<int>(below), cell, std::cos(angle));
      add(static_cast<int>(below) + 1, cell, std::sin(angle));
    }
    levels_.clear();
    for (auto& [index, level] : found) {
      level.decades = 2.0 * index * std::log10(level_ratio);
      levels_.push_back(std::move(level));
    }
    return typical;
  }

  const SpectralModel& model_;
  const UnknownPart& part_;
  int slab_;
  CellGrid grid_;
  CellGrid sites_;
  CosineTransform site_transform_;
  Camera camera_;
  // The spectrum of the penalty is size + a bend along x + a bend along y.
  double size_ = 0.0;
  std::array<Vector, 2> bends_;
  Vector seen_;  // J^T J at the typical gain, by mode of the cells
  Vector penalty_;
  std::vector<Level> levels_;
};

class SpectralHessian final : public ApproximateHessian {
 public:
  SpectralHessian(Communicator comm, std::vector<FieldHessian> fields)
      : comm_(comm), fields_(std::move(fields)) {}

  void update(const Vector& slopes, const Vector& diagonal, const Vector& row_sums) override {
    bins_.assign(static_cast<std::size_t>(2.0 * farthest_decade * bins_per_decade), 0.0);
    for (FieldHessian& field : fields_) {
      field.update(slopes, diagonal, row_sums);
      field.count_modes(bins_);
    }
    comm_.broadcast(bins_);
  }

  Vector solve(double weight, const Vector& gradient) override {
    Vector result(gradient.size());
    for (const FieldHessian& field : fields_) field.solve(weight, gradient, result);
    return result;
  }

  double effective_dof(double weight) const override {
    const double step = std::pow(10.0, -1.0 / bins_per_decade);
    double ratio = weight * std::pow(10.0, farthest_decade);
    double sum = 0.0;
    for (const double modes : bins_) {
      if (modes > 0.0) sum += modes / (1.0 + ratio);
      ratio *= step;
    }
    return sum;
  }

 private:
  Communicator comm_;
  std::vector<FieldHessian> fields_;  // on the root
  Vector bins_;
};

}  // namespace

std::unique_ptr<ApproximateHessian> make_spectral_hessian(const SpectralModel& model) {
  std::vector<FieldHessian> fields;
  bool sees_all = true;
  for (const Footprint& footprint : model.problem().footprints) {
    if (!footprint.part->distributed || !model.comm().is_root()) continue;
    const Camera camera = camera_for(model, footprint.pieces[0].layer());
    sees_all &= camera.slab >= 0;
    fields.emplace_back(model, footprint, camera);
  }
  if (!model.comm().any(sees_all && !fields.empty())) return nullptr;
  return std::make_unique<SpectralHessian>(model.comm(), std::move(fields));
}

}  // namespace backheat
