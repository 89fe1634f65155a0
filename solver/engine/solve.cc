#include "solver/engine/solve.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <new>
#include <optional>
#include <utility>

#include "absl/strings/str_cat.h"
#include "solver/engine/certificate.h"
#include "solver/engine/measures.h"
#include "solver/engine/method.h"
#include "solver/engine/termination.h"

namespace wpmm::solver {
namespace {

// Seconds in which a first point may be found, even if the solve is to stop.
constexpr double kStartGrace = 0.7;
// A relative gap that rounding leaves room to prove.
constexpr double kProvableGap = 1e-10;

class Loop {
 public:
  Loop(Context& context, Problem& problem, Method& method,
       const Options& options, const Controls& controls)
      : context_(context),
        problem_(problem),
        method_(method),
        options_(options),
        controls_(controls),
        iteration_(controls.iterations_done),
        schedule_(options.tolerance, iteration_, !controls.warm_start.empty()) {
  }

  absl::StatusOr<Solution> Run() {
    SolveStatus status = SolveStatus::kNumericalError;
    const double limit = options_.time_limit_seconds - controls_.seconds_done;
    context_.StopOn(controls_.cancel, limit, kStartGrace);
    Start();
    context_.StopOn(controls_.cancel, limit);
    try {
      status = Iterate();
    } catch (const Interruption& interruption) {
      status = interruption.cancelled ? SolveStatus::kCancelled
                                      : SolveStatus::kTimeLimit;
    } catch (const Breakdown&) {
      status = SolveStatus::kNumericalError;
    }
    context_.StopOn(nullptr, kInfinity);
    return Finish(status);
  }

 private:
  // Algorithm 1.
  SolveStatus Iterate() {
    if (const std::optional<SolveStatus> status = CheckStart()) return *status;
    while (iteration_ < options_.max_iterations) {
      context_.Poll();
      method_.CallOracle();
      method_.PrimalStep();
      method_.DualStep();
      ++iteration_;

      const std::optional<SolveStatus> status = Check();
      Report();
      if (status) return *status;
      KeepIfBest();
      method_.Adapt(gap_);
    }
    return SolveStatus::kIterationLimit;
  }

  void Start();
  std::optional<SolveStatus> CheckStart();
  bool Separates(Multipliers direction);
  std::optional<SolveStatus> Check();
  std::optional<SolveStatus> CheckThoroughly();
  void SharpenBound();
  void Remeasure(Effort effort);
  void Report();
  void KeepIfBest();
  absl::StatusOr<Solution> Finish(SolveStatus status);
  Solution Describe(SolveStatus status);
  Arrays Export(const Multipliers* multipliers);

  Index Rank() const;
  bool AtRankCap() const;
  double Seconds() const { return controls_.seconds_done + context_.Seconds(); }
  // One figure for how far the point is from a solution.
  double Merit() const {
    return std::max(measures_.infeasibility, method_.Residual());
  }

  Context& context_;
  Problem& problem_;
  Method& method_;
  const Options& options_;
  const Controls& controls_;

  int iteration_;
  CheckSchedule schedule_;
  double origin_ = 0;
  Measures measures_;
  GapReport gap_;
  Certificate certificate_;    // The last one.
  double bound_ = -kInfinity;  // The best so far.
  int next_sharpening_ = 8;    // Shorter solves have no use for it.

  // An earlier point, in case the iteration wanders off or breaks down.
  std::optional<Solution> kept_;
  double kept_merit_ = kInfinity;
  int next_keep_ = 0;
};

void Loop::Start() {
  method_.Start(controls_.warm_start, iteration_);
  origin_ = ObjectiveAtOrigin(context_, problem_);
  Remeasure(Effort::kQuick);
  gap_.allowed = AllowedGap(measures_, options_.tolerance);
}

void Loop::Remeasure(Effort effort) {
  measures_ = Measure(context_, problem_, method_.Output(), origin_, effort);
  if (!std::isfinite(measures_.objective + measures_.infeasibility +
                     measures_.slack)) {
    throw Breakdown{};
  }
}

// A warm start, or what the builder knows, may settle the problem before any
// step.
std::optional<SolveStatus> Loop::CheckStart() {
  if (controls_.warm_start.contains("dual") &&
      IsFeasible(measures_, options_.tolerance)) {
    Remeasure(Effort::kExact);
    Multipliers given;
    for (const TermPoint& at : method_.Output().terms)
      given.push_back(at.multipliers);
    // A little more room than the earlier solve took, but within the tolerance.
    const double needed = measures_.objective - 1.01 * gap_.allowed;
    certificate_ =
        Certify(context_, problem_, method_.Output(), std::move(given), needed);
    if (auto status = Judge(measures_, certificate_, 1, options_.tolerance))
      return status;
  }
  if (problem_.known_bound == -kInfinity &&
      problem_.separating_hint.size() == 0) {
    return std::nullopt;
  }
  Certificate known{.bound = problem_.known_bound};
  for (const TermPoint& at : method_.Output().terms) {
    known.multipliers.emplace_back(Vector::Zero(at.y.size()));
  }
  if (Judge(measures_, known, 0, options_.tolerance)) {
    certificate_ = std::move(known);
    return SolveStatus::kOptimal;
  }
  if (problem_.separating_hint.size() == 0) return std::nullopt;
  known.multipliers[0] = problem_.separating_hint;
  if (Separates(std::move(known.multipliers))) return SolveStatus::kInfeasible;
  return std::nullopt;
}

bool Loop::Separates(Multipliers direction) {
  auto proof =
      Separate(context_, problem_, method_.Output(), std::move(direction));
  if (proof) certificate_.multipliers = std::move(*proof);
  return proof.has_value();
}

std::optional<SolveStatus> Loop::Check() {
  Remeasure(Effort::kQuick);
  gap_ = {.infeasibility = measures_.infeasibility,
          .allowed = AllowedGap(measures_, options_.tolerance)};
  if (IsImprovingRay(context_, problem_, method_.Output(),
                     measures_.objective)) {
    return SolveStatus::kUnbounded;
  }
  const Method::Readiness readiness = method_.readiness();
  const bool due =
      readiness == Method::Readiness::kUnknown
          ? schedule_.IsDue(iteration_,
                            IsFeasible(measures_, options_.tolerance),
                            method_.Residual())
          : readiness == Method::Readiness::kNow;
  if (!due && iteration_ < options_.max_iterations) return std::nullopt;
  return CheckThoroughly();
}

std::optional<SolveStatus> Loop::CheckThoroughly() {
  const Point& point = method_.Output();
  const double residual = method_.Residual();
  Remeasure(Effort::kExact);
  const double allowed = AllowedGap(measures_, options_.tolerance);
  certificate_ = Certify(context_, problem_, point, method_.BestMultipliers(),
                         measures_.objective - allowed);
  if (std::isnan(certificate_.bound + certificate_.estimate)) throw Breakdown{};
  if (const double trivial = TrivialBound(problem_);
      trivial > certificate_.bound &&
      (certificate_.provable || measures_.objective - trivial <= allowed)) {
    certificate_.bound = trivial;
    certificate_.estimate = std::max(certificate_.estimate, trivial);
    for (Vector& w : certificate_.multipliers) w.setZero();
  }
  bound_ = std::max(bound_, certificate_.bound);
  if (auto status =
          Judge(measures_, certificate_, residual, options_.tolerance)) {
    return status;
  }

  SharpenBound();
  const bool feasible = IsFeasible(measures_, options_.tolerance);
  gap_.shortfall = std::max(
      1.0,
      Ratio(std::abs(measures_.objective - certificate_.estimate), allowed));
  schedule_.Record(iteration_, feasible, residual, gap_.shortfall);
  if (feasible && residual <= 10 * options_.tolerance && AtRankCap() &&
      schedule_.Stalled()) {
    return SolveStatus::kRankLimited;
  }
  if (feasible) return std::nullopt;

  // The residuals of an infeasible problem tend to a separating direction.
  Multipliers direction;
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    direction.emplace_back(point.terms[i].image - point.terms[i].y);
    const Term& term = problem_.terms[i];
    direction[i] *= term.weight;
    if (term.metric) term.metric->Apply(direction[i]);
  }
  if (Separates(std::move(direction))) return SolveStatus::kInfeasible;
  return std::nullopt;
}

// A certificate gives up as soon as it cannot end the solve, with a bound that
// says little. Now and then, prove one near its estimate for those who watch.
void Loop::SharpenBound() {
  const double margin =
      std::max({std::abs(measures_.objective - certificate_.estimate),
                gap_.allowed, kProvableGap * measures_.Size()});
  if ((iteration_ < next_sharpening_ && iteration_ < options_.max_iterations) ||
      !certificate_.provable || bound_ > certificate_.estimate - 4 * margin) {
    return;
  }
  next_sharpening_ = iteration_ + iteration_ / 2;
  bound_ = std::max(
      bound_, Certify(context_, problem_, method_.Output(),
                      method_.BestMultipliers(), certificate_.estimate - margin)
                  .bound);
}

Index Loop::Rank() const {
  Index rank = problem_.block->Rank();
  if (rank > 0 || problem_.block->oracle() == nullptr) return rank;
  for (const Term& term : problem_.terms) {
    rank = std::max(rank, term.oracle->Rank());
  }
  return rank;
}

bool Loop::AtRankCap() const {
  return problem_.block->AtRankCap() ||
         std::ranges::any_of(problem_.terms, [](const Term& term) {
           return term.oracle->AtRankCap();
         });
}

void Loop::Report() {
  if (!controls_.on_progress) return;
  Progress progress{.iteration = iteration_,
                    .objective = problem_.objective_scale * measures_.objective,
                    .infeasibility = measures_.infeasibility,
                    .rank = Rank(),
                    .step = method_.step(),
                    .penalty = method_.penalty(),
                    .seconds = Seconds()};
  if (bound_ > -kInfinity) {
    progress.bound = problem_.objective_scale * bound_;
    progress.gap = measures_.GapTo(bound_);
  }
  controls_.on_progress(progress, [&] {
    Arrays arrays = Export(nullptr);
    problem_.translation->ToUser(arrays);
    return arrays;
  });
}

// The paper's method and CGAL return what they are defined to return.
void Loop::KeepIfBest() {
  constexpr int kFirstKeep = 200;  // Before that, later is better.
  if (options_.method != MethodKind::kAuto ||
      iteration_ <
          std::max(next_keep_, controls_.iterations_done + kFirstKeep) ||
      Merit() > kept_merit_ / 2) {
    return;
  }
  Remeasure(Effort::kExact);
  kept_ = Describe(SolveStatus::kIterationLimit);
  kept_merit_ = Merit();
  next_keep_ = iteration_ + kFirstKeep / 4;
}

Arrays Loop::Export(const Multipliers* multipliers) {
  const Point& point = method_.Output();
  Arrays arrays;
  problem_.block->Export(context_, point.view, "", arrays);
  Index size = 0;
  for (const TermPoint& at : point.terms) size += at.y.size();
  Array& dual = arrays["dual"] = Array::OfVector(Vector(size));
  Index offset = 0;
  for (size_t i = 0; i < problem_.terms.size(); ++i) {
    const Vector& w =
        multipliers ? (*multipliers)[i] : point.terms[i].multipliers;
    Assign(context_, w, dual.values.segment(offset, w.size()));
    offset += w.size();
    problem_.terms[i].oracle->Export(absl::StrCat("_", i), arrays);
  }
  if (problem_.terms.size() == 1)
    dual.shape = problem_.terms[0].map->image_shape();
  arrays["penalty"] = {{}, Vector::Constant(1, method_.penalty())};
  return arrays;
}

// The present point, with its figures still in the engine's units.
Solution Loop::Describe(SolveStatus status) {
  const bool certified = status == SolveStatus::kOptimal ||
                         status == SolveStatus::kConverged ||
                         status == SolveStatus::kInfeasible;
  Solution solution{
      .status = status,
      .objective = measures_.objective,
      .infeasibility = measures_.infeasibility,
      .rank = Rank(),
      .arrays = Export(certified ? &certificate_.multipliers : nullptr)};
  if (status == SolveStatus::kOptimal) solution.bound = certificate_.bound;
  // A dense block's oracle knows only the rank of its last proposal.
  if (const auto s = solution.arrays.find("s"); s != solution.arrays.end()) {
    solution.rank = s->second.values.size();
  }
  problem_.translation->Finish(context_, problem_, method_.Output(), solution);
  problem_.translation->ToUser(solution.arrays);
  return solution;
}

absl::StatusOr<Solution> Loop::Finish(SolveStatus status) {
  const bool stopped = status == SolveStatus::kIterationLimit ||
                       status == SolveStatus::kTimeLimit ||
                       status == SolveStatus::kCancelled;
  Solution solution;
  if (kept_ && (status == SolveStatus::kNumericalError ||
                (stopped && kept_merit_ < Merit() / 2))) {
    solution = std::move(*kept_);
  } else {
    if (status == SolveStatus::kNumericalError) {
      if (!method_.Output().view.allFinite()) throw Breakdown{};
      for (TermPoint& at : method_.Output().terms) {
        if (!at.multipliers.allFinite()) at.multipliers.setZero();
        if (!at.y.allFinite()) at.y.setZero();
      }
    }
    if (status != SolveStatus::kOptimal) {
      method_.RenewImages(method_.Output());
      Remeasure(Effort::kExact);
    }
    solution = Describe(status);
  }

  measures_.objective = solution.objective;
  if (!solution.bound && bound_ > -kInfinity &&
      (stopped || status == SolveStatus::kRankLimited)) {
    solution.bound = bound_;
  }
  const double reference = solution.bound.value_or(certificate_.estimate);
  solution.gap = std::isfinite(reference) ? measures_.GapTo(reference) : 1;
  // Adding zero turns the -0 of a negated objective into 0.
  solution.objective = problem_.objective_scale * solution.objective + 0.0;
  if (solution.bound)
    solution.bound = problem_.objective_scale * *solution.bound + 0.0;
  solution.status = status;
  solution.reason = Reason(status, options_);
  solution.iterations = iteration_;
  solution.options = options_;
  method_.Describe(solution.options);
  solution.seconds = Seconds();
  return solution;
}

absl::Status CheckWarmStart(const Problem& problem, const Arrays& warm_start) {
  Index multipliers = 0;
  for (const Term& term : problem.terms) multipliers += term.map->image_size();
  const auto dual = warm_start.find("dual");
  absl::Status status = problem.block->CheckStart(warm_start, "");
  if (status.ok() && dual != warm_start.end() &&
      dual->second.values.size() != multipliers) {
    return absl::InvalidArgumentError(
        absl::StrCat("warm_start[dual] has ", dual->second.values.size(),
                     " values, but this problem needs ", multipliers));
  }
  return status;
}

absl::StatusOr<Solution> RunLoop(Context& context, Problem& problem,
                                 const Options& options,
                                 const Controls& controls) {
  auto method = MakeMethod(context, problem, options);
  if (!method.ok()) return method.status();
  return Loop(context, problem, **method, options, controls).Run();
}

// An improving ray makes a problem unbounded only if it has a feasible point.
// So solve it again without its objective, and correct the status by the
// outcome.
void ConfirmUnbounded(Context& context, Problem& problem,
                      const Options& options, const Controls& controls,
                      Solution& solution) {
  problem.linear.resize(0);
  problem.smooth.clear();
  problem.refiner.reset();
  const absl::StatusOr<Solution> search =
      RunLoop(context, problem, options,
              {.iterations_done = solution.iterations,
               .seconds_done = controls.seconds_done,
               .cancel = controls.cancel});
  const SolveStatus status =
      search.ok() ? search->status : SolveStatus::kCancelled;
  solution.seconds = controls.seconds_done + context.Seconds();
  if (status == SolveStatus::kOptimal || status == SolveStatus::kConverged)
    return;
  if (status == SolveStatus::kInfeasible)
    solution.arrays["dual"] = search->arrays.at("dual");
  if (search.ok()) solution.iterations = search->iterations;
  solution.status = status;
  solution.reason = Reason(status, options);
}

}  // namespace

absl::StatusOr<Solution> Solve(Problem problem, const Options& options,
                               Controls controls) {
  try {
    Context context(options.threads, options.seed);
    context.LimitMemory(controls.reserve_memory);
    if (!controls.warm_start.empty()) {
      problem.translation->FromUser(controls.warm_start);
      absl::Status status = CheckWarmStart(problem, controls.warm_start);
      if (!status.ok()) return status;
    }
    absl::StatusOr<Solution> solution =
        RunLoop(context, problem, options, controls);
    if (solution.ok() && solution->status == SolveStatus::kUnbounded &&
        !problem.terms.empty()) {
      ConfirmUnbounded(context, problem, options, controls, *solution);
    }
    return solution;
  } catch (const Interruption& interruption) {
    return absl::Status(interruption.cancelled
                            ? absl::StatusCode::kCancelled
                            : absl::StatusCode::kDeadlineExceeded,
                        "the solve was stopped before it had a first point");
  } catch (const Breakdown&) {
    return absl::InvalidArgumentError(
        "the data overflow double precision; rescale them");
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the solver ran out of memory");
  }
}

}  // namespace wpmm::solver
