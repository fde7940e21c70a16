#pragma once

#include <map>

#include "observe/temperature_field.hpp"
#include "stack/plane.hpp"

namespace backheat {

/// The temperature of the spectral solver, on one rank. Its entries are the cells of the planes
/// that sensors have asked for, in the order in which they did.
class StackField final : public TemperatureField {
 public:
  StackField(const StackOutline& outline, std::vector<CellGrid> grids)
      : outline_(outline), grids_(std::move(grids)) {}

  /// The entries so far.
  std::size_t size() const { return size_; }
  /// From now on no plane is added, and a point on any other is not found.
  void seal() { is_sealed_ = true; }
  /// Calls visit(plane, its entries) for the planes that some first entries cover.
  template <class Visit>
  void for_each_plane(std::span<double> entries, const Visit& visit) const {
    for (const auto& [plane, first] : planes_) {
      if (first < entries.size()) visit(plane, entries.subspan(first, grids_[plane.slab].size()));
    }
  }

  Communicator comm() const override { return Communicator::self(); }
  std::array<Point, 2> extent() const override;
  void locate(const SensorSection& sensor, std::span<const Point> points,
              const Visitor& visit) override;
  [[noreturn]] void fail_outside(const SensorSection& sensor, const Point& point) const override;
  std::vector<std::size_t> on_interfaces(std::span<const Point> points) const override;
  void require_movable(const Value& coordinate, int axis) const override;
  void project(const ImageSpec& image, std::span<const Point> points,
               const Visitor& visit) override;
  double spacing(const ImageSpec& image) const override;
  std::vector<Region> regions(const SensorSection& sensor) const override;
  void integrate(const SensorSection& sensor, const Region& region, const Function& weight,
                 std::size_t row, Triplets& weights) override;
  std::size_t add_candidates(const SensorSection& sensor, const Region& region, std::size_t first,
                             Triplets& weights) override;
  MeshField& on_mesh(const SensorSection& sensor) override;

 private:
  /// A rectangle of a plane, and what its area counts for in an average.
  struct Sheet {
    Plane plane;
    Rectangle area;
    double z = 0.0;
    double factor = 1.0;
  };

  std::size_t first_of(const Plane& plane);
  std::span<const Weight> weights_at(const Plane& plane, const Point& at, bool with_gradients);
  std::vector<Piece> pieces_seen(const ImageSpec& image) const;
  std::vector<Sheet> sheets_of(const SensorSection& sensor, const Region& region) const;

  const StackOutline& outline_;
  std::vector<CellGrid> grids_;
  std::map<Plane, std::size_t> planes_;  // the first entry of each
  std::size_t size_ = 0;
  bool is_sealed_ = false;
  std::vector<Weight> weights_;
};

}  // namespace backheat
