#include "solver/problems/sdp.h"

#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "solver/problems/cone_kinds.h"
#include "solver/problems/program_problem.h"

namespace wpmm::solver {
namespace {

// The user's multipliers y are the program's w for a maximum, and else -w.
class SdpDialect final : public Dialect {
 public:
  explicit SdpDialect(const Sdp& sdp)
      : rows_(sdp.lower.size()), sign_(sdp.maximize ? 1 : -1) {
    for (const Sdp::Block& block : sdp.blocks) {
      blocks_.push_back({block.cone, block.size});
      if (!ConeKindOf(block.cone)) scalars_ += block.size;
    }
  }

  absl::StatusOr<Answer> Read(Context& context,
                              const Arrays& arrays) const override {
    Answer answer{.x = Vector(scalars_)};
    Index at = 0;
    for (size_t k = 0; k < blocks_.size(); ++k) {
      const Index n = blocks_[k].size;
      const bool matrix = blocks_[k].cone == Sdp::Cone::kSemidefinite;
      absl::Status status =
          CheckPoint(arrays, Suffix(k), Shape(matrix ? 2 : 1, n));
      if (!status.ok()) return status;
      if (matrix) {
        answer.cones.push_back(ReadMatrix(context, arrays, Suffix(k)));
      } else if (ConeKindOf(blocks_[k].cone)) {
        answer.cones.push_back({.s = ReadCells(context, arrays, Suffix(k))});
      } else {
        answer.x.segment(std::exchange(at, at + n), n) =
            ReadCells(context, arrays, Suffix(k));
      }
    }
    if (absl::Status status = CheckMultipliers(arrays, rows_); !status.ok())
      return status;
    if (arrays.contains("dual")) answer.w = sign_ * arrays.at("dual").values;
    return answer;
  }

  void Write(Context& /*context*/, Meaning /*meaning*/, Answer answer,
             Arrays& arrays) const override {
    Index at = 0;
    auto cone = answer.cones.begin();
    for (size_t k = 0; k < blocks_.size(); ++k) {
      const Index n = blocks_[k].size;
      if (blocks_[k].cone == Sdp::Cone::kSemidefinite) {
        StoreFactors(*cone++, Suffix(k), arrays);
      } else {
        arrays["x" + Suffix(k)] = Array::OfVector(
            ConeKindOf(blocks_[k].cone)
                ? std::move(cone++->s)
                : Vector(answer.x.segment(std::exchange(at, at + n), n)));
      }
    }
    arrays["dual"] = Array::OfVector(sign_ * answer.w);
  }

  bool WantsDimacsErrors() const override { return true; }

 private:
  std::string Suffix(size_t block) const {
    return blocks_.size() == 1 ? "" : absl::StrCat("_", block);
  }

  std::vector<Sdp::Block> blocks_;  // Without their data.
  Index scalars_ = 0;
  Index rows_;
  double sign_;
};

Program ProgramOf(Sdp sdp) {
  const Index rows = sdp.lower.size();
  const double sign = sdp.maximize ? -1 : 1;
  Program program{.lower = std::move(sdp.lower),
                  .upper = std::move(sdp.upper),
                  .constant = sign * sdp.constant};
  ScalarList scalars;
  for (Sdp::Block& block : sdp.blocks) {
    const auto take_cost = [&](auto& row, double& value) {
      if (row != rows) return;
      row = Program::kCost;
      value *= sign;
    };
    for (Triplet& entry : block.data.entries) take_cost(entry.row, entry.value);
    for (OuterProduct& part : block.data.outer_products)
      take_cost(part.row, part.weight);
    if (const auto kind = ConeKindOf(block.cone)) {
      program.cones.push_back({*kind, block.size, std::move(block.data)});
      continue;
    }
    const Index first = scalars.Add(block.cone, block.size);
    for (const auto& [row, cell, value] : block.data.entries) {
      program.entries.push_back({row, first + cell, value});
    }
  }
  scalars.Into(program);
  return program;
}

}  // namespace

absl::StatusOr<Problem> SemidefiniteProgram(Sdp sdp, const Options& options) {
  if (sdp.blocks.empty() || sdp.lower.size() != sdp.upper.size() ||
      !(sdp.lower.array() <= sdp.upper.array()).all()) {
    return absl::InvalidArgumentError(
        "an SDP needs a block, and for each constraint a lower side up to its "
        "upper");
  }
  auto dialect = std::make_unique<SdpDialect>(sdp);
  const double scale = sdp.maximize ? -1 : 1;
  absl::StatusOr<Problem> problem =
      ProblemOfProgram(ProgramOf(std::move(sdp)), std::move(dialect), options);
  if (problem.ok()) problem->objective_scale = scale;
  return problem;
}

}  // namespace wpmm::solver
