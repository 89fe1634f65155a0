#include "solver/problems/conic.h"

#include <algorithm>
#include <utility>

#include "solver/oracles/box.h"
#include "solver/problems/trace_bound.h"
#include "solver/refine/cell_sweeps.h"
#include "solver/refine/distance_newton.h"
#include "solver/refine/dual_newton.h"
#include "solver/refine/factor_descent.h"
#include "solver/refine/frame_newton.h"
#include "solver/refine/row_sweeps.h"

namespace wpmm::solver {
namespace {

// A term that is a box on a sparse map; else nulls.
std::pair<const SparseMap*, Box*> AsLinearConstraints(const Term& term) {
  const auto* map = dynamic_cast<const SparseMap*>(term.map.get());
  auto* box = dynamic_cast<Box*>(term.oracle.get());
  if (map == nullptr || box == nullptr || box->whole_space()) return {};
  return {map, box};
}

std::unique_ptr<Refiner> ChooseRefiner(const std::vector<ConeBlock>& cone,
                                       Problem& problem) {
  if (problem.terms.size() != 1 || !problem.smooth.empty() ||
      problem.linear.size() == 0) {
    return nullptr;
  }
  const ConeBlock largest = std::ranges::max(
      cone, {},
      [](const ConeBlock& block) { return block.psd ? block.size : 0; });
  if (largest.psd == nullptr) return nullptr;
  const auto [map, box] = AsLinearConstraints(problem.terms[0]);
  if (map != nullptr && cone.size() == 1 && !largest.confined) {
    if (auto sweeps = MakeRowSweeps(*largest.psd, problem.linear, map->matrix(),
                                    box->lower(), box->upper())) {
      problem.known.suits_weak_oracle = true;
      WeighTraceByStakes(map->matrix(), *box, problem.linear, *largest.psd,
                         problem.known.trace_multipliers);
      return sweeps;
    }
    if (auto newton = MakeFrameNewton(
            *largest.psd, FindPinnedCells(largest.psd->layout(), map->matrix(),
                                          box->lower(), box->upper()))) {
      return newton;
    }
  }
  if (map != nullptr && cone.size() == 1) {
    if (auto sweeps =
            MakeCellSweeps(*largest.psd, problem.linear, map->matrix(),
                           box->lower(), box->upper())) {
      return sweeps;
    }
    if (auto newton = MakeDistanceNewton(*largest.psd, map->matrix(),
                                         box->lower(), box->upper()))
      return newton;
  }
  return MakeFactorDescent(*largest.psd, largest.offset);
}

}  // namespace

void ExploitStructure(const std::vector<ConeBlock>& cone, Problem& problem) {
  for (Term& term : problem.terms) {
    const auto [map, box] = AsLinearConstraints(term);
    if (map == nullptr) continue;
    std::vector<bool> is_equality(map->image_size());
    for (Index i = 0; i < map->image_size(); ++i) {
      is_equality[i] = box->lower()[i] == box->upper()[i];
    }
    term.metric = std::make_unique<Metric>(map->matrix(), is_equality);
    if (cone.empty()) continue;
    TraceBound trace = FindTraceBound(cone, *map, *box, *term.metric);
    if (trace.bound < problem.known.trace_bound) {
      problem.known.trace_bound = trace.bound;
      problem.known.trace_multipliers = &term == problem.terms.data()
                                            ? std::move(trace.multipliers)
                                            : Vector();
    }
  }
  if (cone.empty()) return;
  if (problem.known.trace_bound == kInfinity && problem.smooth.empty()) {
    double& cost = problem.known.cost_per_trace;
    cost = FindCostPerTrace(cone, problem.linear);
    // A gain is made up for by larger multipliers, which only sets allow.
    if (cost == 0 && std::ranges::all_of(problem.terms, [](const Term& term) {
          return term.oracle->IsSet();
        })) {
      cost = -FindCostPerTrace(cone, -problem.linear);
    }
  }
  problem.known.refiner = ChooseRefiner(cone, problem);
}

void ExploitPinnedCells(PsdBlock& block, Problem& problem) {
  if (problem.terms.size() != 1) return;
  const auto [map, box] = AsLinearConstraints(problem.terms[0]);
  if (map == nullptr) return;
  std::vector<PinnedCell> pins = FindPinnedCells(block.layout(), map->matrix(),
                                                 box->lower(), box->upper());
  if (pins.empty()) return;
  Knowledge& known = problem.known;
  known.trace_bound = 0;
  for (const PinnedCell& pin : pins)
    known.trace_bound += pin.row == pin.column ? pin.value : 0;
  if (known.plain_distance != nullptr && problem.smooth.size() == 1 &&
      problem.linear.size() == 0) {
    known.refiner =
        MakeDualNewton(block, *known.plain_distance, std::move(pins));
  }
}

void MakeDualFeasible(Context& context, const Problem& problem,
                      Solution& solution) {
  if (solution.status != SolveStatus::kOptimal || !solution.bound ||
      problem.terms.size() != 1 || !problem.smooth.empty() ||
      problem.known.trace_multipliers.size() == 0 ||
      problem.known.trace_bound == 0) {
    return;
  }
  Vector& w = solution.arrays["dual"].values;
  const double dual_objective =
      problem.constant - problem.terms[0].oracle->ConjugateAt(context, w).value;
  w += std::max(dual_objective - *solution.bound, 0.0) /
       problem.known.trace_bound * problem.known.trace_multipliers;
}

}  // namespace wpmm::solver
