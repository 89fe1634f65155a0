// Chooses how far each step of a Gauss-Seidel sweep overshoots, from the gains
// of the sweeps so far.

#ifndef WPMM_SOLVER_REFINE_RELAXATION_H_
#define WPMM_SOLVER_REFINE_RELAXATION_H_

namespace wpmm::solver {

class Relaxation {
 public:
  // It stays below `early_ceiling` until rates can be taken over many sweeps.
  explicit Relaxation(double early_ceiling = 2)
      : early_ceiling_(early_ceiling) {}

  double value() const { return value_; }
  // After each sweep, with the gain that plain steps would have made.
  void Observe(double gain);
  // After the point has been moved by other means.
  void ForgetGain() { last_gain_ = since_ = 0; }

  // Overshoot is noise in the multipliers, which some last sweeps damp while
  // the relaxation falls to 1. Their count, and the relaxation of each.
  int CoolingSweeps() const;
  double Cooled(int sweep) const;

 private:
  void Adapt(double rate);

  double early_ceiling_;
  double value_ = 1;
  int sweeps_ = 0;
  double last_gain_ = 0;
  int since_ = 0;  // Sweeps since then.
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_REFINE_RELAXATION_H_
