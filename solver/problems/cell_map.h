// The path under which release 0.1.0 installed model/cell_map.h.

#ifndef WPMM_SOLVER_PROBLEMS_CELL_MAP_H_
#define WPMM_SOLVER_PROBLEMS_CELL_MAP_H_

#include "solver/model/cell_map.h"  // IWYU pragma: export

#endif  // WPMM_SOLVER_PROBLEMS_CELL_MAP_H_
