#include "inverse/voids/first_lobes.hpp"

#include <algorithm>
#include <numbers>

namespace backheat {
namespace {

struct Tuning {
  // Voids take the low end of the map, so the sound bond is a little above its median.
  double sound_quantile = 0.6;
  // A patch is cut in two until an ellipse holds this share of each part, and is no longer than
  // this.
  double least_held = 0.85;
  double longest = 3.5;
  int most_cuts = 3;
  std::size_t fewest_cells = 3;
  std::size_t fewest_to_cut = 30;
};
constexpr Tuning tuning;

void add_lobes(const Surface& surface, const Cluster& cluster, int cuts, VoidMap& map) {
  if (cluster.size() < tuning.fewest_cells) return;
  double area = 0.0;
  double length = 0.0;
  Point centre{};
  for (const SurfaceCell& cell : cluster) {
    area += cell.area;
    length += cell.size;
    centre = centre + cell.area * cell.position;
  }
  centre = (1.0 / area) * centre;
  const double radius =
      surface.dimension() == 1 ? 0.5 * length : std::sqrt(area / std::numbers::pi);
  const Axes frame = surface.frame_at(centre, radius);
  std::array<double, 3> moments{};  // uu, vv and uv
  for (const SurfaceCell& cell : cluster) {
    const Point at = along(frame, cell.position - centre);
    const double own = cell.size * cell.size / 12.0;
    add_scaled(moments, cell.area,
               std::array{at[0] * at[0] + own, at[1] * at[1] + own, at[0] * at[1]});
  }
  const double mean = 0.5 * (moments[0] + moments[1]);
  const double spread = std::hypot(0.5 * (moments[0] - moments[1]), moments[2]);
  const double angle = 0.5 * std::atan2(2.0 * moments[2], moments[0] - moments[1]);
  const double elongation = std::sqrt((mean + spread) / (mean - spread));
  const Lobe lobe(centre, frame, radius, std::min(elongation, tuning.longest), angle,
                  surface.dimension());

  double held = 0.0;
  for (const SurfaceCell& cell : cluster) held += lobe.cover(cell) > 0.25 ? cell.area : 0.0;
  const bool fits = held >= tuning.least_held * area && elongation <= tuning.longest;
  if (fits || surface.dimension() == 1 || cuts == tuning.most_cuts ||
      cluster.size() < tuning.fewest_to_cut) {
    return map.lobes.push_back(lobe);
  }
  const Point axis = std::cos(angle) * frame[0] + std::sin(angle) * frame[1];
  std::array<Cluster, 2> halves;
  for (const SurfaceCell& cell : cluster)
    halves.at(dot(axis, cell.position - centre) > 0.0 ? 1 : 0).push_back(cell);
  for (const Cluster& half : halves) add_lobes(surface, half, cuts + 1, map);
}

}  // namespace

VoidMap first_lobes(const Surface& surface, const Vector& log_conductances) {
  const double sound = surface.quantile(log_conductances, tuning.sound_quantile);
  VoidMap map(surface, sound);
  Vector deficits;
  for (const double value : log_conductances) deficits.push_back(sound - std::numbers::ln2 - value);
  for (const Cluster& cluster : surface.clusters(deficits)) add_lobes(surface, cluster, 0, map);
  return map;
}

}  // namespace backheat
