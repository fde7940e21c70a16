#include "inverse/voids/void_map.hpp"

#include <algorithm>

namespace backheat {
namespace {

struct Tuning {
  // Air in a bond of solder or paste conducts a few percent as well, or less. A patch that conducts
  // over a third as well is no void.
  double usual_contrast = 0.02;
  double contrast_deviation = 1.0;  // of its logarithm
  double least_contrast = 1e-4;
  double greatest_contrast = 1.0 / 3.0;
  // Of a harmonic of order k it is this over k^1.5, as for an edge with corners.
  double harmonic_deviation = 1.0;
  // Of a term of the sound bond's polynomial.
  double term_deviation = 0.3;
  // An edge is spread over this many cell sizes to either side. That is about what a cell's own
  // width does, and it makes the fit smooth.
  double half_ramp = 0.8;
  double reach = 0.5;
  double difference = 1e-5;
};
constexpr Tuning tuning;

// By Bonnet's recursion.
double legendre(int degree, double x) {
  std::array last{0.0, 1.0};
  for (int n = 0; n < degree; ++n)
    last = {last[1], ((2 * n + 1) * x * last[1] - n * last[0]) / (n + 1)};
  return last[1];
}

double ramp(double t) {
  t = std::clamp(t, -1.0, 1.0);
  return 0.5 + 0.25 * t * (3.0 - t * t);
}

}  // namespace

Lobe::Lobe(const Point& centre, const Axes& axes, double radius, double elongation, double angle,
           int dimension)
    : origin(centre), frame(axes), scale(radius) {
  const double contrast = std::log(tuning.usual_contrast);
  numbers = {{.value = std::log(radius), .reach = tuning.reach},
             {contrast, contrast, tuning.contrast_deviation, 2.0 * tuning.reach,
              std::log(tuning.least_contrast), std::log(tuning.greatest_contrast)},
             {.reach = tuning.reach}};
  if (dimension == 1) return;
  numbers.push_back({.reach = tuning.reach});
  raise_order();
  numbers[first_harmonic].value = 0.5 * std::log(elongation) * std::cos(2.0 * angle);
  numbers[first_harmonic + 1].value = 0.5 * std::log(elongation) * std::sin(2.0 * angle);
}

void Lobe::raise_order() {
  const double next = order() + 1.0;
  numbers.insert(
      numbers.end(), 2,
      {.deviation = tuning.harmonic_deviation / std::pow(next, 1.5), .reach = tuning.reach / next});
}

Point Lobe::centre() const {
  const double across = numbers.size() > shift_v ? numbers[shift_v].value : 0.0;
  return origin + scale * (numbers[shift_u].value * frame[0] + across * frame[1]);
}

double Lobe::extent(double cell_size) const {
  double log_most = numbers[log_radius].value;
  double steepest = 0.0;
  for (std::size_t k = first_harmonic, order = 2; k < numbers.size(); k += 2, ++order) {
    const double amplitude = std::hypot(numbers[k].value, numbers[k + 1].value);
    log_most += amplitude;
    steepest += static_cast<double>(order) * amplitude;
  }
  return std::exp(log_most) + tuning.half_ramp * cell_size * std::hypot(1.0, steepest);
}

std::array<double, 2> Lobe::log_radius_at(double cosine, double sine) const {
  std::array sum{numbers[log_radius].value, 0.0};
  std::array wave{cosine, sine};
  for (std::size_t k = first_harmonic, order = 2; k < numbers.size(); k += 2, ++order) {
    wave = {wave[0] * cosine - wave[1] * sine, wave[1] * cosine + wave[0] * sine};
    sum[0] += numbers[k].value * wave[0] + numbers[k + 1].value * wave[1];
    sum[1] +=
        static_cast<double>(order) * (numbers[k + 1].value * wave[0] - numbers[k].value * wave[1]);
  }
  return sum;
}

// The second ramp is the far edge, without which a lobe of no size would still cover half a cell.
double Lobe::cover(const SurfaceCell& cell) const {
  const Point at = along(frame, cell.position - centre());
  const double flat = std::hypot(at[0], at[1]);
  const auto [log_edge, slope] =
      flat > 0.0 ? log_radius_at(at[0] / flat, at[1] / flat) : log_radius_at(1.0, 0.0);
  const double edge = std::exp(log_edge);
  const double width = tuning.half_ramp * cell.size * std::sqrt(1.0 + slope * slope);
  return ramp((edge - norm(at)) / width) - ramp((-edge - norm(at)) / width);
}

Point Lobe::edge_at(double angle) const {
  const double cosine = std::cos(angle);
  const double sine = std::sin(angle);
  return centre() +
         std::exp(log_radius_at(cosine, sine)[0]) * (cosine * frame[0] + sine * frame[1]);
}

VoidMap::VoidMap(const Surface& surface, double log_conductance)
    : terms{{.value = log_conductance}},
      surface_(surface),
      shapes_(Vector(surface.cells().size(), 1.0)) {}

// Products of Legendre polynomials, which are nearly independent in the data.
void VoidMap::raise_degree() {
  ++degree_;
  for (int across = 0; across <= (surface_.dimension() == 1 ? 0 : degree_); ++across) {
    Vector shape;
    for (const SurfaceCell& cell : surface_.cells()) {
      const auto [u, v] = surface_.place_of(cell.position);
      shape.push_back(legendre(degree_ - across, u) * legendre(across, v));
    }
    shapes_.append(Matrix(std::move(shape)));
    terms.push_back({.deviation = tuning.term_deviation, .reach = tuning.reach});
  }
}

std::vector<VoidMap::Cover> VoidMap::covers(const Lobe& lobe) const {
  const Point centre = lobe.centre();
  const double bare = lobe.extent(0.0);
  const double per_size = lobe.extent(1.0) - bare;
  std::vector<Cover> all;
  for (std::size_t i = 0; i < surface_.cells().size(); ++i) {
    const SurfaceCell& cell = surface_.cells()[i];
    const Point away = cell.position - centre;
    if (dot(away, away) > std::pow(bare + per_size * cell.size, 2)) continue;
    if (const double share = lobe.cover(cell); share > 0.0) all.push_back({i, share});
  }
  return all;
}

Vector VoidMap::log_sound_conductances() const {
  Vector sum(surface_.cells().size());
  for (std::size_t k = 0; k < terms.size(); ++k) add_scaled(sum, terms[k].value, shapes_.column(k));
  return sum;
}

Vector VoidMap::log_conductances() const {
  Vector sum = log_sound_conductances();
  for (const Lobe& lobe : lobes) {
    const double lost = 1.0 - lobe.contrast();
    for (const auto& [cell, share] : covers(lobe)) sum[cell] += std::log1p(-share * lost);
  }
  return sum;
}

Vector VoidMap::open_shares() const {
  Vector open(surface_.cells().size(), 1.0);
  for (const Lobe& lobe : lobes) {
    for (const auto& [cell, share] : covers(lobe)) open[cell] *= 1.0 - share;
  }
  return open;
}

VoidMap::Slopes VoidMap::slopes_of_term(std::size_t term) const {
  Slopes slopes{std::vector<std::size_t>(shapes_.rows()), shapes_.some_columns(term, 1).values()};
  for (std::size_t i = 0; i < slopes.cells.size(); ++i) slopes.cells[i] = i;
  return slopes;
}

std::vector<VoidMap::Slopes> VoidMap::slopes_of(const Lobe& lobe, std::size_t first) const {
  const std::vector<Cover> all = covers(lobe);
  const double contrast = lobe.contrast();
  Lobe moved = lobe;
  std::vector<Slopes> result;
  for (std::size_t k = first; k < lobe.numbers.size(); ++k) {
    Slopes& slopes = result.emplace_back();
    moved.numbers[k].value += tuning.difference;
    for (const auto& [cell, share] : all) {
      if (share == 1.0 && k != Lobe::log_contrast) continue;
      const double change = k == Lobe::log_contrast
                                ? 0.0
                                : (moved.cover(surface_.cells()[cell]) - share) / tuning.difference;
      const double gained = k == Lobe::log_contrast ? share * contrast : -(1.0 - contrast) * change;
      slopes.cells.push_back(cell);
      slopes.of_cover.push_back(change);
      slopes.of_log_conductance.push_back(gained / (1.0 - share * (1.0 - contrast)));
    }
    moved.numbers[k].value = lobe.numbers[k].value;
  }
  return result;
}

}  // namespace backheat
