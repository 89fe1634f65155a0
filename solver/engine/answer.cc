#include "solver/engine/answer.h"

#include <algorithm>
#include <utility>

namespace wpmm::solver {
namespace {

// Presolve can leave a row easier to meet, and changes the objective by
// rounding alone. So the worse of the two infeasibilities counts.
Measures Merge(Measures model, const Measures& stated, double least_terms) {
  if (stated.repaired) {
    model.worst = {};
    model.infeasibility = model.slack = 0;
  }
  if (stated.worst.share > 0) model.worst = stated.worst;
  model.infeasibility = std::max(model.infeasibility, stated.infeasibility);
  model.objective = stated.objective;
  model.terms = std::max(stated.terms, least_terms);
  model.squares = std::max(model.squares, stated.squares);
  return model;
}

// The model's point is the user's multipliers, and proves a bound if it is
// feasible to rounding.
Evidence Reflect(const Evidence& model, const Measures& stated, bool flat,
                 double least_terms) {
  Evidence evidence{.primal = stated,
                    .separation = model.ray,
                    .ray = model.separation,
                    .limit = model.limit};
  if (flat) {
    evidence.primal.flat = true;
    evidence.dual.bound = stated.objective;
    return evidence;
  }
  evidence.primal.terms = std::max(stated.terms, least_terms);
  if (stated.infeasibility > 0) evidence.primal.slack = model.dual.doubt;
  const Measures& point = model.primal;
  evidence.dual = {.estimate = -point.objective - point.slack,
                   .doubt = point.slack,
                   .infeasibility = point.infeasibility};
  if (point.infeasibility <= kFeasibleToRounding)
    evidence.dual.bound = evidence.dual.estimate;
  return evidence;
}

}  // namespace

Index RankOf(const Problem& problem) {
  Index rank = problem.block->Rank();
  if (rank > 0 || problem.block->oracle() == nullptr) return rank;
  for (const Term& term : problem.terms) {
    rank = std::max(rank, term.oracle->Rank());
  }
  return rank;
}

Arrays Snapshot(Context& context, const Problem& problem, Method& method) {
  method.Settle();
  const Point& point = method.Output();
  Arrays arrays;
  ExportPoint(context, problem, point, MultipliersOf(point), arrays);
  problem.translation->ToUser(context, point, Meaning::kPoint, arrays);
  method.Save(arrays);
  return arrays;
}

Finding Restore(Context& context, const Problem& problem, const Point& point,
                const Multipliers& multipliers, const Evidence& evidence,
                SolveStatus status, double least_terms) {
  context.Announce(Phase::kFinishing);
  Finding finding{.solution = {.status = status,
                               .objective = evidence.primal.objective,
                               .rank = RankOf(problem)},
                  .evidence = evidence};
  Solution& solution = finding.solution;
  if (status == SolveStatus::kOptimal) solution.bound = evidence.dual.bound;
  ExportPoint(context, problem, point, multipliers, solution.arrays);
  // A dense block's oracle knows only the rank of its last proposal.
  if (const auto s = solution.arrays.find("s"); s != solution.arrays.end()) {
    solution.rank = s->second.values.size();
  }
  const Translation& translation = *problem.translation;
  translation.Finish(context, problem, point, solution);
  translation.ToUser(context, point,
                     evidence.ray          ? Meaning::kRay
                     : evidence.separation ? Meaning::kSeparation
                                           : Meaning::kPoint,
                     solution.arrays);
  if (const auto stated = translation.Restate(context, solution.arrays)) {
    if (problem.mirror) {
      finding.evidence =
          Reflect(evidence, *stated, problem.mirror_is_flat, least_terms);
    } else {
      finding.evidence.primal = Merge(evidence.primal, *stated, least_terms);
      // A search for a feasible point has put the stated objective aside.
      if (!problem.HasObjective()) {
        finding.evidence.primal.objective = evidence.primal.objective;
      }
    }
  }
  return finding;
}

Solution Conclude(Finding finding, const Options& options, double scale) {
  const Evidence& evidence = finding.evidence;
  const Verdict verdict =
      Judge(evidence, options)
          .value_or(Verdict{SolveStatus::kNumericalError, 1});
  Solution solution = std::move(finding.solution);
  solution.status = verdict.status;
  solution.reason = Reason(verdict, evidence, options, scale);
  solution.gap = verdict.gap;
  solution.infeasibility = evidence.primal.infeasibility;
  // Adding zero turns the -0 of a negated objective into 0.
  solution.objective = scale * evidence.primal.objective + 0.0;
  solution.bound.reset();
  if (evidence.dual.bound > -kInfinity && !evidence.separation &&
      !evidence.ray && verdict.status != SolveStatus::kConverged &&
      verdict.status != SolveStatus::kNumericalError) {
    solution.bound = scale * evidence.dual.bound + 0.0;
  }
  return solution;
}

}  // namespace wpmm::solver
