// min f(x) + Rx(x) + sum_i R_i(y_i) subject to A_i x = y_i, as the engine sees
// it. The builders in solver/problems make one; a solve uses it up.

#ifndef WPMM_SOLVER_MODEL_PROBLEM_H_
#define WPMM_SOLVER_MODEL_PROBLEM_H_

#include <memory>
#include <vector>

#include "solver/linalg/context.h"
#include "solver/linalg/types.h"
#include "solver/model/arrays.h"
#include "solver/model/block.h"
#include "solver/model/linear_map.h"
#include "solver/model/metric.h"
#include "solver/model/oracle.h"
#include "solver/model/smooth.h"
#include "solver/model/solution.h"

namespace wpmm::solver {

struct Term {
  std::unique_ptr<LinearMap> map;
  std::unique_ptr<Oracle> oracle;
  std::unique_ptr<Metric> metric;  // Without one, W = weight * I.
  double weight = 1;
  double squared_norm = 1;  // |A|^2; the engine fills in this and `weight`.
};

struct TermPoint {
  Vector image;  // A x
  Vector y;
  Vector multipliers;  // w
  double value = 0;    // R(y)
};

// The primal and dual iterate.
struct Point {
  Vector view;
  double value = 0;  // Rx(x)
  std::vector<TermPoint> terms;
};

struct Problem;

// Cheap local work on x between oracle steps.
class Refiner {
 public:
  struct Request {
    double penalty;
    double tolerance;
    // The gap that would end the solve, in the units of the objective.
    double allowed_gap;
    // The gap estimated since the last call, over the one allowed; else 0.
    double shortfall;
  };
  enum class Outcome {
    kIdle,     // x is as it was.
    kMoved,    // x is better for the augmented Lagrangian.
    kSolving,  // x is feasible and has its own multipliers, but more is to
               // come.
    kSettled,  // The same, and they are worth certifying.
  };

  virtual ~Refiner() = default;
  // Updates the block and `point`'s view together; the caller renews the
  // images.
  virtual Outcome Refine(Context& context, const Problem& problem,
                         const Request& request, Point& point) = 0;
};

// Where a family speaks to its users in other terms than the engine's.
class Translation {
 public:
  virtual ~Translation() = default;
  virtual void FromUser(Arrays& /*warm_start*/) const {}
  virtual void ToUser(Arrays& /*arrays*/) const {}
  // Completes the solution of `point`, before ToUser.
  virtual void Finish(Context& /*context*/, const Problem& /*problem*/,
                      const Point& /*point*/, Solution& /*solution*/) const {}
};

struct Problem {
  std::unique_ptr<Block> block;
  std::vector<Term> terms;

  // f = <linear, view> + the smooth terms + constant.
  Vector linear;  // Empty for none.
  std::vector<std::unique_ptr<Smooth>> smooth;
  double constant = 0;
  // The smooth term, if any, that is a plain squared distance over all cells.
  const WeightedDistance* plain_distance = nullptr;
  // alpha, over all cells of x.
  double strong_convexity = 0;

  // Users see the objective times this; it is negative for a maximum.
  double objective_scale = 1;
  // Rx's own lengths. The engine adds what the other data suggest for x.
  Lengths lengths;
  // What the constraints imply for the trace of an x that lies in a cone.
  double trace_bound = kInfinity;
  // Multipliers t of the first term with A't >= I and dual cost `trace_bound`.
  Vector trace_multipliers;
  // Failing that, a c > 0 with f(x) >= constant + c tr x on the cone; else 0.
  double cost_per_trace = 0;
  // Multipliers of the first term that may well prove it infeasible.
  Vector separating_hint;
  // A lower bound that the builder has proved, for which w = 0 will do.
  double known_bound = -kInfinity;
  // Stands in for a warm start. A dense `x` is projected onto the set of each
  // term separately, as in the paper. Default: anywhere.
  Arrays start;

  std::unique_ptr<Refiner> refiner;
  std::unique_ptr<Translation> translation = std::make_unique<Translation>();
};

double SmoothValue(Context& context, const Problem& problem, VectorIn view);
void SmoothGradient(Context& context, const Problem& problem, VectorIn view,
                    Vector& gradient);
// As Smooth::Curvature.
double SmoothCurvature(Context& context, const Problem& problem, VectorIn from,
                       VectorIn to);

// out = w + scale * W (A x - y). `out` may be w itself. Returns
// (A x - y)' W (A x - y).
double ShiftMultipliers(Context& context, const Term& term,
                        const TermPoint& point, double scale, Vector& out);

// (a - b)' W (a - b).
double WeightedSquaredDistance(Context& context, const Term& term, VectorIn a,
                               VectorIn b);

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_PROBLEM_H_
