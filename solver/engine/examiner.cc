#include "solver/engine/examiner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "solver/engine/purify.h"
#include "solver/judge/directions.h"

namespace wpmm::solver {
namespace {

// A certificate aims this far inside the gap that would do.
constexpr double kAim = 0.98;
// A relative gap that rounding leaves room to prove.
constexpr double kProvableGap = 1e-10;

bool AtRankCap(const Model& model) {
  return model.block->AtRankCap() ||
         std::ranges::any_of(model.terms, [](const Term& term) {
           return term.oracle->AtRankCap();
         });
}

Multipliers ZeroMultipliers(const Model& model) {
  Multipliers w;
  for (const Term& term : model.terms) {
    w.emplace_back(Vector::Zero(term.map->image_size()));
  }
  return w;
}

}  // namespace

Examiner::Examiner(Context& context, const Problem& problem, Method& method,
                   const Options& options, int first_iteration, bool warm)
    : context_(context),
      problem_(problem),
      method_(method),
      options_(options),
      measurer_(context, problem),
      schedule_(options.tolerance, first_iteration, warm) {
  Remeasure(Effort::kQuick);
}

// In a mirror, a point that is not feasible to rounding proves nothing.
double Examiner::Tolerance() const {
  return problem_.mirror && measures_.infeasibility > kFeasibleToRounding
             ? StrictTolerance(options_)
             : options_.tolerance;
}

void Examiner::Remeasure(Effort effort) {
  measures_ = measurer_.Of(method_.Output(), effort);
  if (!std::isfinite(measures_.objective + measures_.infeasibility +
                     measures_.slack)) {
    throw Breakdown{};
  }
  gap_.infeasibility = measures_.infeasibility;
  gap_.allowed = kAim * AllowedGap(measures_, Tolerance(), options_);
}

std::optional<Finding> Examiner::ExamineStart(bool has_multipliers) {
  if (has_multipliers && IsFeasible(measures_, options_.tolerance, options_)) {
    Remeasure(Effort::kExact);
    // A little more room than the earlier solve took, but within the tolerance.
    if (auto finding = Claim(CertifyPoint(MultipliersOf(method_.Output()),
                                          1.01 * gap_.allowed))) {
      return finding;
    }
  }
  const Knowledge& known = problem_.known;
  if (known.bound > -kInfinity) {
    Certificate certificate;
    certificate.bound = known.bound;
    certificate.multipliers = ZeroMultipliers(problem_);
    if (auto finding = Claim(certificate)) return finding;
  }
  if (known.separating_hint.size() == 0) return std::nullopt;
  Multipliers hint = ZeroMultipliers(problem_);
  hint[0] = known.separating_hint;
  return TrySeparation(std::move(hint));
}

std::optional<Finding> Examiner::Examine(int iteration) {
  using enum Pace::Readiness;
  gap_.shortfall = 0;
  Remeasure(Effort::kQuick);
  const Pace pace = method_.pace();
  if (pace.readiness == kDiverging) {
    if (auto finding = TrySeparation(method_.Drift())) return finding;
  }
  if (auto finding = TryRay()) return finding;
  const bool feasible = IsFeasible(measures_, Tolerance(), options_);
  const bool due =
      pace.readiness == kUnknown
          ? schedule_.IsDue(iteration, feasible, pace.residual)
          : pace.readiness == kNow && (feasible || pace.stuck || !pace.newton ||
                                       problem_.mirror_is_flat);
  if (!due && iteration < options_.max_iterations) return std::nullopt;
  return ExamineThoroughly(iteration);
}

Certificate Examiner::CertifyPoint(Multipliers multipliers, double allowed) {
  context_.Announce(Phase::kCertifying);
  Need need{.bound = measures_.objective - allowed};
  if (const double strict = StrictTolerance(options_);
      IsFeasible(measures_, strict, options_)) {
    need.infeasibility = strict;
    need.doubt = AllowedGap(measures_, strict, options_);
  }
  Certificate certificate = Certify(context_, problem_, method_.Output(),
                                    std::move(multipliers), need);
  if (std::isnan(certificate.bound + certificate.estimate)) throw Breakdown{};
  if (const double trivial = TrivialBound(problem_);
      trivial > certificate.bound && !problem_.mirror &&
      (certificate.provable || trivial >= need.bound)) {
    certificate.bound = trivial;
    if (trivial >= need.bound || certificate.infeasibility == kInfinity) {
      certificate.estimate = std::max(certificate.estimate, trivial);
      for (Vector& w : certificate.multipliers) w.setZero();
    }
  }
  return certificate;
}

std::optional<Finding> Examiner::ExamineThoroughly(int iteration) {
  const Pace pace = method_.pace();
  Remeasure(Effort::kExact);
  Certificate certificate =
      CertifyPoint(method_.BestMultipliers(), gap_.allowed);
  std::optional<Limit> limit;
  if (pace.stuck) limit = Limit::kRounding;
  if (iteration >= options_.max_iterations) limit = Limit::kIterations;
  if (auto finding = Claim(certificate, limit)) return finding;

  const double estimate = certificate.estimate;
  const bool provable = certificate.provable;
  KeepIfBetter(std::move(certificate));
  if (provable) SharpenBound(iteration, estimate);
  estimated_gap_ =
      std::isfinite(estimate) ? RelativeGap(measures_.objective, estimate) : 1;
  gap_.shortfall = std::max(
      1.0, Ratio(std::abs(measures_.objective - estimate), gap_.allowed));
  const bool feasible = IsFeasible(measures_, Tolerance(), options_);
  schedule_.Record(iteration, feasible, pace.residual, gap_.shortfall);
  if (feasible && pace.residual <= 10 * options_.tolerance &&
      AtRankCap(problem_) && schedule_.Stalled()) {
    return AtLimit(Limit::kRank);
  }
  if (measures_.infeasibility == 0 || (feasible && !pace.stuck))
    return std::nullopt;
  return TrySeparation(method_.Drift());
}

std::optional<Finding> Examiner::Claim(const Certificate& certificate,
                                       std::optional<Limit> limit) {
  const bool promising =
      problem_.mirror
          ? problem_.mirror_is_flat ||
                (IsFeasible(measures_, Tolerance(), options_) &&
                 (limit || certificate.estimate >=
                               measures_.objective - 2 * gap_.allowed))
          : IsSolved(Judge({measures_, certificate, false, false, false, limit},
                           options_));
  if (!promising) return std::nullopt;
  if (method_.pace().newton) {
    method_.Settle();
    Remeasure(Effort::kExact);
    if (auto finding = ClaimPurified(certificate, limit)) return finding;
  }
  return ClaimFor(method_.Output(), measures_, certificate, limit);
}

std::optional<Finding> Examiner::ClaimFor(const Point& point,
                                          const Measures& measures,
                                          const Certificate& certificate,
                                          std::optional<Limit> limit) {
  const Evidence evidence{
      .primal = measures, .dual = certificate, .limit = limit};
  const std::optional<Verdict> on_model = Judge(evidence, options_);
  const bool proved = on_model && on_model->status == SolveStatus::kOptimal;
  Finding finding =
      Restore(context_, problem_, point, certificate.multipliers, evidence,
              proved ? SolveStatus::kOptimal : SolveStatus::kConverged,
              measurer_.least_terms());
  if (!IsSolved(Judge(finding.evidence, options_))) return std::nullopt;
  return finding;
}

// The purified point must be about as good as the one it came from.
std::optional<Finding> Examiner::ClaimPurified(const Certificate& certificate,
                                               std::optional<Limit> limit) {
  const Point& point = method_.Output();
  const double room =
      std::max(2 * std::abs(measures_.objective - certificate.estimate),
               gap_.allowed / 100);
  Measures measures;
  const std::optional<Point> pure =
      Purify(context_, problem_, point, [&](const Point& proposal) {
        measures = measurer_.Of(proposal, Effort::kExact);
        return std::abs(measures.objective - measures_.objective) <= room &&
               measures.infeasibility <=
                   std::max(measures_.infeasibility, options_.tolerance / 10) &&
               !problem_.mirror &&
               IsSolved(
                   Judge({measures, certificate, false, false, false, limit},
                         options_));
      });
  if (!pure) return std::nullopt;
  Arrays before;
  problem_.block->Export(context_, point.view, "", before);
  problem_.block->Commit(context_, 1);
  if (auto finding = ClaimFor(*pure, measures, certificate, limit))
    return finding;
  Vector unused(point.view.size());
  problem_.block->Start(context_, before, "", unused);
  return std::nullopt;
}

std::optional<Finding> Examiner::TrySeparation(Multipliers direction) {
  const std::optional<Multipliers> proof =
      Separate(context_, problem_, method_.Output(), std::move(direction));
  if (!proof) return std::nullopt;
  method_.Settle();
  return Restore(context_, problem_, method_.Output(), *proof,
                 {.primal = measures_, .separation = true},
                 SolveStatus::kInfeasible, measurer_.least_terms());
}

std::optional<Finding> Examiner::TryRay() {
  if (!MayShowRay(problem_, method_.Output())) return std::nullopt;
  method_.Settle();
  std::optional<Vector> ray = FindRay(context_, problem_, method_.Output());
  if (!ray) return std::nullopt;
  problem_.block->TakeDirection(context_, *ray);
  Point point = method_.Output();
  point.view = *std::move(ray);
  RenewImages(context_, problem_, point);
  return Restore(context_, problem_, point, ZeroMultipliers(problem_),
                 {.primal = measures_, .ray = true}, SolveStatus::kUnbounded,
                 measurer_.least_terms());
}

void Examiner::KeepIfBetter(Certificate certificate) {
  // Its infeasibility was measured at a point that is about to move.
  certificate.infeasibility = kInfinity;
  if (certificate.bound >= best_.bound) best_ = std::move(certificate);
}

// A certificate gives up as soon as it cannot end the solve, with a bound that
// says little. Now and then, prove one near its estimate for those who watch.
void Examiner::SharpenBound(int iteration, double estimate) {
  const double margin =
      std::max({std::abs(measures_.objective - estimate), gap_.allowed,
                kProvableGap * std::abs(measures_.objective)});
  if ((iteration < next_sharpening_ && iteration < options_.max_iterations) ||
      best_.bound > estimate - 4 * margin) {
    return;
  }
  next_sharpening_ = iteration + iteration / 2;
  KeepIfBetter(Certify(context_, problem_, method_.Output(),
                       method_.BestMultipliers(), {estimate - margin}));
}

Finding Examiner::AtLimit(Limit limit) {
  method_.Settle();
  Point& point = method_.Output();
  if (limit == Limit::kBreakdown) {
    if (!point.view.allFinite()) throw Breakdown{};
    for (TermPoint& at : point.terms) {
      if (!at.multipliers.allFinite()) at.multipliers.setZero();
      if (!at.y.allFinite()) at.y.setZero();
    }
  }
  RenewImages(context_, problem_, point);
  Remeasure(Effort::kExact);
  if (best_.bound > -kInfinity && !problem_.mirror) {
    if (auto finding = Claim(best_, limit)) return *std::move(finding);
  }
  Finding finding =
      Restore(context_, problem_, point, MultipliersOf(point),
              {.primal = measures_, .dual = best_, .limit = limit},
              SolveStatus::kIterationLimit, measurer_.least_terms());
  Update(finding, limit);
  return finding;
}

// A bound that would close the gap of an earlier point comes without its
// multipliers, and so is left out.
void Examiner::Update(Finding& finding, Limit limit) const {
  Evidence& evidence = finding.evidence;
  evidence.limit = limit;
  if (problem_.mirror || IsSolved(Judge(evidence, options_))) return;
  const DualFigures own = std::exchange(evidence.dual, best_);
  if (IsSolved(Judge(evidence, options_))) evidence.dual = own;
}

}  // namespace wpmm::solver
