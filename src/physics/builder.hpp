#pragma once

#include <span>
#include <string>
#include <vector>

#include "fem/dof_map.hpp"
#include "physics/physics.hpp"

namespace backheat {

/// Where one turn of a section acts.
struct Region {
  GroupInstance instance;
  std::string group;    ///< empty without `each`
  std::string account;  ///< kind.NAME, or kind.NAME.GROUP
  std::vector<int> blocks;
  double measure = 0.0;
};

/// The regions that some groups make: one, or one each.
std::vector<Region> regions_of(const Mesh& mesh, const Origin& origin, const Selection& selection,
                               Wanted wanted, bool each);

/// The names of the groups that hold a block, for messages.
std::string name_of_block(const Mesh& mesh, int block);

/// Turns the sections of a case into its Physics, and its guesses into Unknowns. Collective.
class Builder {
 public:
  /// `sample_times` are those of all data, in rising order.
  Builder(const Case& setup, const DofMap& dofs, Physics& physics, Unknowns& unknowns,
          std::span<const double> sample_times, Log& log);

  /// Adds every term, and checks that the problem is well posed.
  void build();

  const Case& setup() const { return setup_; }
  const Mesh& mesh() const { return mesh_; }
  const DofMap& dofs() const { return dofs_; }
  Physics& physics() const { return physics_; }
  Log& log() const { return log_; }
  bool lumped() const { return setup_.time && setup_.time->lumping; }

  std::vector<Region> regions(const Section& section, Wanted wanted) const {
    return regions_of(mesh_, section.origin, section.on, wanted, section.each);
  }
  /// A value's turn on a region. Binding one unknown twice gives the same values twice.
  Coefficient bind(const Value& value, const Region& region, double scale = 1.0);
  /// Adds a RobinTerm on each block of the region.
  /// Its heat is accounted for under the region's name, followed by `kind` if there is one.
  void add_robin_term(const Region& region, const Property& loss, const std::string& kind = "");
  /// Notes that the region loses heat to an ambient, unless `strength` is zero.
  void note_sink(const Region& region, const Coefficient& strength, const Coefficient& ambient);
  void add_dirichlet_condition(const Region& region, const Coefficient& temperature);
  /// Adds a power, spread evenly over the region. Returns it as a density.
  Coefficient add_power(const Value& value, const Region& region);

 private:
  UnknownPart lay_out(const Value& value, const Region& region) const;
  std::size_t slot_for(const Value& value, const Region& region);

  const Case& setup_;
  const Mesh& mesh_;
  const DofMap& dofs_;
  Physics& physics_;
  Unknowns& unknowns_;
  std::span<const double> sample_times_;
  Log& log_;
  std::vector<DirichletCondition::Piece> dirichlet_pieces_;
};

// One for each kind of section, in the file of its terms. Builder::build calls them in this order.
void add_materials(Builder& builder);
void add_sources(Builder& builder);
void add_walls(Builder& builder);
void add_boundaries(Builder& builder);
void add_interfaces(Builder& builder);
void add_enclosures(Builder& builder);

// Each calls every function in laws/ that takes such a section.
void add_laws(Builder& builder, const BoundarySection& section, const Region& region);
void add_laws(Builder& builder, const SourceSection& section, const Region& region);

/// Refuses a body or a wall whose temperature nothing settles. Collective.
void check_well_posed(const Builder& builder);

/// The law of a load: the heat lost is minus its one coefficient.
Law gain_law();

}  // namespace backheat
