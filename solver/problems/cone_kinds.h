// The cones that users name, as parts of a Program.

#ifndef WPMM_SOLVER_PROBLEMS_CONE_KINDS_H_
#define WPMM_SOLVER_PROBLEMS_CONE_KINDS_H_

#include <optional>
#include <vector>

#include "solver/presolve/program.h"
#include "solver/problems/sdp.h"

namespace wpmm::solver {

// Empty for a cone of scalars.
inline std::optional<Program::Cone::Kind> ConeKindOf(Sdp::Cone cone) {
  using Kind = Program::Cone::Kind;
  if (cone == Sdp::Cone::kSemidefinite) return Kind::kSemidefinite;
  if (cone == Sdp::Cone::kSecondOrder) return Kind::kSecondOrder;
  if (cone == Sdp::Cone::kRotatedSecondOrder) return Kind::kRotated;
  return std::nullopt;
}

class ScalarList {
 public:
  // Returns the first of them.
  Index Add(Sdp::Cone cone, Index count) {
    least_.insert(least_.end(), count,
                  cone == Sdp::Cone::kFree ? -kInfinity : 0);
    most_.insert(most_.end(), count, cone == Sdp::Cone::kZero ? 0 : kInfinity);
    return std::ssize(least_) - count;
  }
  void Into(Program& program) const {
    program.least = Eigen::Map<const Vector>(least_.data(), std::ssize(least_));
    program.most = Eigen::Map<const Vector>(most_.data(), std::ssize(most_));
  }

 private:
  std::vector<double> least_, most_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PROBLEMS_CONE_KINDS_H_
