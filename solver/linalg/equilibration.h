// Scales that bring the entries of a matrix near 1, whatever units its rows and
// columns came in.
//
// One side of the matrix is made of *lines*, which scale freely. The other is
// made of the cells of cones, which scale by *groups*: cell (i, j) of a matrix
// by sqrt(d_i d_j), which is a congruence, and all of a second-order cone as
// one. Least squares on the logarithms (Curtis and Reid) gives scales that do
// not depend on the units; Ruiz's steps then set each largest entry to 1.
//
// Along a chain of rows such as x[k] <= x[k + 1] <= 2 x[k], that fit gains a
// little in each row by scales that drift without end. Where the stated units
// serve every entry about as well, they are kept.

#ifndef WPMM_SOLVER_LINALG_EQUILIBRATION_H_
#define WPMM_SOLVER_LINALG_EQUILIBRATION_H_

#include <cstdint>
#include <vector>

#include "solver/linalg/cell_groups.h"
#include "solver/linalg/context.h"
#include "solver/linalg/types.h"

namespace wpmm::solver {

// An entry becomes lines[line] * value * Cell(groups).
struct Scales {
  double Cell(CellGroups cell) const;

  Vector lines, groups;
};

class Equilibration {
 public:
  Equilibration(Index lines, Index groups);

  void AddEntry(Index line, CellGroups cell, double value);
  // Right-hand sides and costs settle what the entries leave open. One that is
  // not `forcing` allows the origin, and so may be a loose bound: it counts for
  // little, and only beside others of its kind.
  void AddToLine(Index line, double value, bool forcing);
  void AddToCell(CellGroups cell, double value, bool forcing);
  // Adds to a line the side that keeps it from zero, or else the nearer one.
  // False if neither says anything.
  bool AddSides(Index line, double lower, double upper);
  // Keeps a scale at 1, as the terms of a sum of squares need.
  void PinLine(Index line) { pinned_[line] = true; }
  void PinGroup(Index group) { pinned_[lines_ + group] = true; }

  // If `rough`, a large problem gets a quick fit.
  Scales Solve(Context& context, bool rough = false);

 private:
  // Asks that size + x[line] + (x[first] + x[second]) / 2 be zero, for the
  // logarithms x of the scales. No unknown is a line here and a group there.
  struct Wish {
    int32_t line, first, second;
    float size;
    float weight = 1;
    bool entry = false;

    double CellAt(const Vector& x) const { return (x[first] + x[second]) / 2; }
    double MissAt(const Vector& x) const { return size + x[line] + CellAt(x); }
  };

  bool IsFixed(const Wish& wish) const {
    return pinned_[wish.first] && pinned_[wish.second];
  }
  void SortByLine();
  Vector FitLogarithms(Context& context, const std::vector<float>& trust,
                       Vector x) const;
  Vector FitRobustly(Context& context) const;
  Vector WithoutDrift(Context& context, Vector x);
  void SetLargestToOne(Vector& x) const;

  Index lines_, groups_;
  Eigen::ArrayX<bool> pinned_;
  std::vector<Wish> wishes_;  // The entries, and from Solve on the data too.
  std::vector<Wish> of_lines_, of_cells_;
  bool hurried_ = false;
  double settled_bits_ = 0;
  std::vector<Index> starts_;  // Of the wishes of each line, once sorted.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_LINALG_EQUILIBRATION_H_
