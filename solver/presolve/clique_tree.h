// The cliques of a chordal graph that holds the cells in which a matrix has
// data. Those cells can be completed to a semidefinite matrix if each clique is
// one.

#ifndef WPMM_SOLVER_PRESOLVE_CLIQUE_TREE_H_
#define WPMM_SOLVER_PRESOLVE_CLIQUE_TREE_H_

#include <cstdint>
#include <vector>

#include "solver/presolve/program.h"

namespace wpmm::solver {

// The nodes are the rows of the matrix, or of the Hermitian one that it stands
// for.
struct CliqueTree {
  struct Clique {
    std::vector<Index> nodes;   // In order.
    std::vector<Index> shared;  // Those that its parent has too.
    Index parent = -1;
  };

  // Cliques are merged wherever that makes a Newton step cheaper. There are
  // none if a step is sure to cost more than `budget`.
  static CliqueTree Of(Context& context, const Program::Block& cone,
                       double budget);

  std::vector<Clique> cliques;  // Children come before their parents.
  // For each entry of the data, a clique with both of its nodes. The entries of
  // a row share one where they can, since a row ties its cliques together.
  std::vector<Index> homes;
  // The operations of a Newton step on the cliques, and on the whole matrix.
  double cost = 0;
  double whole_cost = 0;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_PRESOLVE_CLIQUE_TREE_H_
