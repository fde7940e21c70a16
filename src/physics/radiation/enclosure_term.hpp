#pragma once

#include <array>
#include <optional>
#include <vector>

#include "physics/property.hpp"
#include "physics/radiation/reflections.hpp"
#include "physics/term.hpp"

namespace backheat {

/// Gray, diffuse exchange: r_a = the integral of phi_a eps (sigma T^4 - G) over each radiating
/// side. Emission is pointwise, and goes in the sparse matrix. The irradiation G is uniform on a
/// side and depends on all the others, which is the Coupling. Every call is collective.
class EnclosureTerm final : public Term {
 public:
  /// A block of faces.
  struct Surface {
    int block = 0;
    Property emissivity;
    /// For each local face, its one or two sides among the view factors; -1 for no second.
    std::vector<std::array<std::int32_t, 2>> sides;
  };

  EnclosureTerm(const Mesh& mesh, std::string account, std::vector<Surface> surfaces,
                std::optional<Coefficient> ambient, radiation::ViewFactors factors, bool lumped);

  const std::vector<Surface>& surfaces() const { return surfaces_; }
  bool covers(int block) const;
  const radiation::ViewFactors& factors() const { return factors_; }
  /// The emissive power of the surroundings; zero if there are none. Not collective.
  double ambient_power(const State& state) const;
  /// The mean on each side.
  const Vector& emissivities(const State& state) const;

  double add_residual(const State& state, double scale, std::span<double> r) const override;
  void add_matrix(const State& state, double scale, LocalMatrix& matrix) const override;
  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override;
  std::unique_ptr<Coupling> couple(const State& state) const override;
  double outflow(const State& state, int block, double scale, std::size_t row,
                 ReadingDerivatives* derivatives) const override;

 private:
  class Exchanges;
  struct Faces;

  template <class Visit>
  void for_each_batch(const State& state, bool with_slopes, const Visit& visit) const;
  /// Brings emissivities_ and irradiation_ up to date.
  void irradiate(const State& state) const;
  std::unique_ptr<Exchanges> linearise(const State& state) const;

  std::vector<Surface> surfaces_;
  std::optional<Coefficient> ambient_;
  radiation::ViewFactors factors_;
  mutable radiation::Reflections reflections_;
  mutable std::vector<Batch> batches_;
  mutable Vector sources_;  // from which the next two were last computed
  mutable Vector emissivities_;
  mutable Vector irradiation_;
};

/// sigma T^4. It is odd in T, so that Newton's method finds no second root below absolute zero.
double emissive_power(double temperature);

}  // namespace backheat
