#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "stack/cosine_transform.hpp"
#include "stack/slab.hpp"
#include "stack/transfer.hpp"

namespace backheat {

/// The modes of one field for each slab. An empty vector is zero.
using SlabFields = std::vector<Vector>;

/// Adds modes to a vector that may be empty.
void accumulate(Vector& sum, Vector modes);

struct SlabLoads {
  explicit SlabLoads(std::size_t slabs) : top(slabs), bottom(slabs), jump(slabs) {}

  SlabFields top;  ///< heat flux into each face
  SlabFields bottom;
  /// By how much each underside is warmer than what it rests on, over and above resistance times
  /// flux. Under the last slab that is the temperature of the sink.
  SlabFields jump;
};

struct SlabState {
  SlabFields top;  ///< the temperature of each face
  SlabFields bottom;
  SlabFields flux;  ///< from each slab into what it rests on
};

/// Steady conduction in a stack, by the thermal quadrupole method. Each slab is solved exactly,
/// mode by mode; the fluxes between them are found by conjugate gradients, with the resistances
/// applied cell by cell. The map from the loads (top, bottom, jump) to the state (top, bottom,
/// flux) is symmetric, so the same solve serves as the adjoint.
class SpectralSolver {
 public:
  explicit SpectralSolver(std::vector<Slab> slabs);

  const std::vector<Slab>& slabs() const { return slabs_; }
  const CosineTransform& transform(std::size_t slab) const { return parts_[slab].transform; }

  /// Gives the slabs other thicknesses and conductivities. The resistances must be set again.
  void set_slabs(std::vector<Slab> slabs);
  /// Sets the resistance under each slab: a value for each cell, or one for all.
  void set_resistances(std::vector<Vector> resistances);
  /// The resistance under a slab as it was set, and a uniform one that would pass as much heat.
  const Vector& resistance(std::size_t slab) const { return parts_[slab].resistance; }
  const Vector& typical_resistances() const { return typical_; }
  /// An impedance that is typical of the two sides of a slab's underside together.
  double typical_impedance(std::size_t slab) const { return parts_[slab].typical_impedance; }

  /// `tolerance` is on the error of the fluxes, relatively and in energy. Throws NotConverged.
  SlabState solve(const SlabLoads& loads, double tolerance);

  /// What a change of the slabs does to the solution for some loads. With every flux held it moves
  /// the faces by `direct`, which the fluxes then answer as they would the returned jumps.
  SlabFields equivalent_jumps(const std::vector<DualSlab>& slabs, const SlabLoads& loads,
                              const SlabState& state, SlabState& direct) const;

  std::int64_t solves() const { return solves_; }
  std::int64_t iterations() const { return iterations_; }

 private:
  struct Part {
    CosineTransform transform;
    std::optional<Transfer> transfer;
    // The temperature of a face per flux into it, and per flux into the other. Zero for the mean.
    Vector near;
    Vector far;
    Vector unfollowed;  // the impedance below, for the modes that the transfer does not follow
    Vector both_sides;  // near + the impedance below
    double typical_impedance = 0.0;
    Vector resistance;
    // For a resistance that varies:
    Vector scaling;  // of the preconditioner, by cell
    Vector carrier;  // the modes of a flux that avoids the voids, with mode 0 equal to 1
  };

  Vector nominal_resistances() const;
  /// The temperatures that fluxes and loads give, but for the mean of each face.
  void find_temperatures(const SlabFields& flux, const SlabLoads& loads, SlabState& state) const;
  /// The temperature that is left over at each underside: b - A flux.
  SlabFields mismatch(const SlabFields& flux, const SlabLoads& loads) const;
  /// Takes from a mismatch the constant that the mean temperatures make up for, and returns it.
  double remove_level(std::size_t slab, Vector& mismatch) const;
  Vector divide(std::size_t slab, Vector mismatch) const;
  SlabFields precondition(SlabFields mismatch) const;
  /// Fluxes that carry the right total through every underside.
  SlabFields carry(const SlabLoads& loads) const;

  std::vector<Slab> slabs_;
  std::vector<Part> parts_;
  Vector typical_;
  std::int64_t solves_ = 0;
  std::int64_t iterations_ = 0;
};

}  // namespace backheat
