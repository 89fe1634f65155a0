#include "solver/problems/program_problem.h"

#include <algorithm>
#include <utility>

#include "solver/judge/stated_program.h"
#include "solver/oracles/box.h"
#include "solver/oracles/spectral_oracle.h"
#include "solver/presolve/low_rank_data.h"
#include "solver/presolve/presolve.h"
#include "solver/problems/composite_model.h"
#include "solver/problems/dual_report.h"
#include "solver/problems/model_shape.h"
#include "solver/problems/program_model.h"

namespace wpmm::solver {
namespace {

struct ProgramTranslation final : Translation {
  absl::Status FromUser(Context& context, Arrays& warm_start) const override {
    absl::StatusOr<Answer> answer = dialect->Read(context, warm_start);
    if (!answer.ok()) return answer.status();
    for (const auto& step : steps) step->Apply(*answer);
    const bool has_dual = warm_start.contains("dual");
    std::erase_if(warm_start, [](const auto& array) {
      return array.first != "penalty" && array.first != kNewtonState;
    });
    shape->ToArrays(*std::move(answer), warm_start);
    if (has_dual) warm_start.try_emplace("dual", Array::OfVector({}));
    return absl::OkStatus();
  }

  void Finish(Context& context, const Problem& problem, const Point& point,
              Solution& solution) const override {
    MakeDualFeasible(context, problem, solution);
    report->Complete(context, problem, point, solution);
  }

  void ToUser(Context& context, const Point& point, Meaning meaning,
              Arrays& arrays) const override {
    Answer answer = shape->FromArrays(arrays);
    if (meaning == Meaning::kPoint && targets.size() > 0) {
      auto residuals = answer.w.head(targets.size());
      SparseTimesVector(context, fits.pattern, fits.values, point.view,
                        residuals);
      residuals -= targets;
    }
    for (auto step = steps.rbegin(); step != steps.rend(); ++step) {
      (*step)->Undo(context, meaning, answer);
    }
    dialect->Write(context, meaning, std::move(answer), arrays);
  }

  std::optional<Measures> Restate(Context& context,
                                  const Arrays& arrays) const override {
    if (!stated) return dialect->Measure(context, arrays);
    const absl::StatusOr<Answer> answer = dialect->Read(context, arrays);
    if (!answer.ok()) throw Breakdown{};
    Measures measures = stated->Measure(context, *answer);
    dialect->Name(measures.worst);
    return measures;
  }

  std::unique_ptr<Dialect> dialect;
  std::optional<StatedProgram> stated;
  Steps steps;
  std::optional<ModelShape> shape;
  std::optional<DualReport> report;
  Sparse fits;
  Vector targets;
};

// For the paper's method and CGAL: one dense block, with its trace bound.
absl::StatusOr<Problem> DenseProblem(Program program, const Options& options) {
  if (program.scalars() + program.fits > 0 || program.cones.size() != 1 ||
      !program.cones[0].matrix()) {
    return absl::InvalidArgumentError(
        "options.method: the paper's method and CGAL take an SDP of one "
        "semidefinite block");
  }
  const absl::StatusOr<ProgramModel> analysed = BuildModel(program, options);
  if (!analysed.ok()) return analysed.status();
  const double trace_bound = analysed->problem.known.trace_bound;
  const Index n = program.cones[0].size;
  CellMap& data = program.cones[0].data;
  data.ExpandOuterProducts(kInfinity);
  CellMap constraints{.rows = program.rows()};
  Vector cost = Vector::Zero(n * n);
  for (const auto& [row, cell, value] : data.entries) {
    for (const Index half : {cell, cell % n * n + cell / n}) {
      if (row == Program::kCost) {
        cost[half] += value / 2;
      } else {
        constraints.entries.push_back({row, half, value / 2});
      }
    }
  }
  // Twice the bound, so that it never binds and the multipliers stay the SDP's.
  Composite composite{.shape = {n, n},
                      .regularizer = std::make_unique<SpectralOracle>(
                          trace_bound > 0 && trace_bound < kInfinity
                              ? Spectrum::TraceAtMost(2 * trace_bound)
                              : Spectrum::PsdCone())};
  composite.linear.push_back({.values = std::move(cost)});
  if (program.rows() > 0) {
    composite.terms.push_back(
        {std::move(constraints),
         std::make_unique<Box>(program.lower, program.upper)});
  }
  absl::StatusOr<Problem> problem =
      ModelOfComposite(std::move(composite), options);
  if (problem.ok()) problem->constant += program.constant;
  return problem;
}

}  // namespace

absl::StatusOr<Problem> ProblemOfProgram(Program program,
                                         std::unique_ptr<Dialect> dialect,
                                         const Options& options) {
  auto translation = std::make_unique<ProgramTranslation>();
  FactorRankOneData(program);
  translation->report.emplace(program, options.tolerance,
                              dialect->WantsDimacsErrors());
  const double squares = program.lower.head(program.fits).squaredNorm() / 2;
  if (!IsLiteral(options)) {
    if (dialect->StatesProgram()) translation->stated.emplace(program);
    Context context;
    translation->steps = Presolve(context, program);
    // Then the model is the statement, but for the numbers of a composite's
    // rows.
    if (translation->steps.empty() && dialect->WantsDimacsErrors())
      translation->stated.reset();
  }
  translation->dialect = std::move(dialect);
  translation->shape.emplace(program);
  for (const auto& step : translation->steps) {
    if (step->scales() != nullptr)
      translation->report->SetScales(program, *step->scales());
  }

  absl::StatusOr<Problem> problem;
  if (IsLiteral(options)) {
    problem = DenseProblem(std::move(program), options);
  } else if (absl::StatusOr<ProgramModel> model =
                 BuildModel(std::move(program), options);
             model.ok()) {
    problem = std::move(model->problem);
    translation->report->SetFaces(std::move(model->faces));
    translation->fits = std::move(model->fits);
    translation->targets = std::move(model->targets);
  } else {
    problem = model.status();
  }
  if (!problem.ok()) return problem;
  problem->known.squares_at_origin = squares;
  problem->translation = std::move(translation);
  return problem;
}

}  // namespace wpmm::solver
