# Rewritten by amlpack. Taken out: the constraints in_length, in_width, in_height, is_ahead, is_left, is_below and
# apart, and the variables ahead, left and below. In their place, a grid of which no point is covered twice keeps
# the boxes apart. The optimum is that of the original.
# The model's own variables keep their meaning. The statements after `solve` work out x, y, z and turned, to be read
# as before. You may edit what stands above the dashed line, and any data that the guards do not name.

# Which trucks to hire for a furniture order, at the least cost.
# Every piece goes in one truck, upright, either lengthwise or turned across. No truck is overloaded.

param n integer >= 1;
set PIECES := 1..n;
param depth {PIECES} > 0;
param breadth {PIECES} > 0;
param height {PIECES} > 0;
param mass {PIECES} >= 0;

set TRUCKS;
param bay_length {TRUCKS} > 0;
param bay_width {TRUCKS} > 0;
param bay_height {TRUCKS} > 0;
param payload {TRUCKS} >= 0;
param hire {TRUCKS} >= 0;

# No coordinate can be larger than this, so it switches any row off.
param M := max {t in TRUCKS} max(bay_length[t], bay_width[t], bay_height[t]);

var hired {TRUCKS} binary;
var rides {PIECES, TRUCKS} binary;
# Replaced: turned, x, y, z, ahead, left, below (lines 23-29 of trucks.mod).

minimize cost: sum {t in TRUCKS} hire[t] * hired[t];

# Replaced: is_hired (lines 36-37 of trucks.mod).

subject to carry {t in TRUCKS}:
    sum {i in PIECES} mass[i] * rides[i,t] <= payload[t] * hired[t];

# Replaced: in_length, in_width, in_height, is_ahead, is_left, is_below, apart (lines 43-63 of trucks.mod).

# ---- amlpack: replace ----
# Above this line you may add, change or delete any constraint or objective that reads none of x, y, z, ahead, left
# and below. The rewrite rests on the statements below, and on the declarations of their variables. To change one of
# those, change your own model and run amlpack again.

subject to one_truck {i in PIECES}:
    sum {t in TRUCKS} rides[i,t] = 1;

# This is 0 unless a term is added to one_truck. A check after the solve then fails.
var left_behind >= 0;
subject to count_left_behind: left_behind = sum {i in PIECES} (1 - sum {t in TRUCKS} rides[i,t]);

# The added rows read in_use in place of hired. It is 1 for a container that holds a box.
var in_use {TRUCKS} binary;

# A shape is a size of box, turned one way, in one container.
set CONTAINERS;
set SHAPES;
param container {SHAPES} symbolic in CONTAINERS;
set HOLDS {CONTAINERS} within SHAPES;  # the shapes in each container
param x_extent {SHAPES} > 0;
param y_extent {SHAPES} > 0;
param z_extent {SHAPES} > 0;
var boxes {SHAPES} integer, >= 0;  # how many take that shape
set X_CORNERS {SHAPES};  # where a shape's corner may go
set X_POINTS {CONTAINERS};  # where overlap is tested
set X_COVERING {s in SHAPES, p in X_POINTS[container[s]]} :=
    {u in X_CORNERS[s]: u <= p and p < u + x_extent[s]};
set Y_CORNERS {SHAPES};  # where a shape's corner may go
set Y_POINTS {CONTAINERS};  # where overlap is tested
set Y_COVERING {s in SHAPES, q in Y_POINTS[container[s]]} :=
    {v in Y_CORNERS[s]: v <= q and q < v + y_extent[s]};
set Z_CORNERS {SHAPES};  # where a shape's corner may go
set Z_POINTS {CONTAINERS};  # where overlap is tested
set Z_COVERING {s in SHAPES, r in Z_POINTS[container[s]]} :=
    {w in Z_CORNERS[s]: w <= r and r < w + z_extent[s]};

# A shape is placed by its corner, and no point is covered twice.
var place {s in SHAPES, u in X_CORNERS[s], v in Y_CORNERS[s], w in Z_CORNERS[s]} binary;
subject to all_placed {s in SHAPES}:
    sum {u in X_CORNERS[s], v in Y_CORNERS[s], w in Z_CORNERS[s]} place[s,u,v,w] = boxes[s];
subject to no_overlap {c in CONTAINERS, p in X_POINTS[c], q in Y_POINTS[c], r in Z_POINTS[c]}:
    sum {s in HOLDS[c], u in X_COVERING[s,p], v in Y_COVERING[s,q], w in Z_COVERING[s,r]}
        place[s,u,v,w] <= in_use[c];

# However the axes are scaled, so long as boxes that fit end to end still do, the boxes' shares add up to at most 1.
param scales {CONTAINERS};
param share {s in SHAPES, 1..scales[container[s]]};
subject to scaled_volume {c in CONTAINERS, k in 1..scales[c]}:
    sum {s in HOLDS[c]} share[s,k] * boxes[s] <= in_use[c];

# The boxes of a cover do not all fit in its container. A part is so many boxes, in any of its shapes.
set COVER_PARTS;
set PART {COVER_PARTS} within SHAPES;
param part_needs {COVER_PARTS};
param part_most {COVER_PARTS};
set COVERS {CONTAINERS};
set COVER_SHAPES {c in CONTAINERS, COVERS[c]} within SHAPES;
set PARTS_IN {c in CONTAINERS, COVERS[c]} within COVER_PARTS;
param cover_limit {c in CONTAINERS, COVERS[c]};
var filled {COVER_PARTS} binary;
subject to part_filled {j in COVER_PARTS}:
    sum {s in PART[j]} boxes[s] <= part_needs[j] - 1 + (part_most[j] - part_needs[j] + 1) * filled[j];
subject to not_all {c in CONTAINERS, k in COVERS[c]}:
    sum {s in COVER_SHAPES[c,k]} boxes[s] + sum {j in PARTS_IN[c,k]} filled[j]
    <= cover_limit[c,k] * in_use[c];

# No packing costs less than least_cost at these costs, whatever the objective becomes. A search has proven that.
param shape_cost {SHAPES};
set TERMS;  # the containers in use, lengths and positions that have a cost
param term_cost {TERMS};
param least_cost;
param most_relief;  # by how much a packing that lacks some boxes can beat that
param hired_subscript {TERMS} symbolic;
subject to supporting_row:
    sum {s in SHAPES} shape_cost[s] * boxes[s] + sum {t in TERMS} term_cost[t] * in_use[hired_subscript[t]]
    >= least_cost - most_relief * left_behind;

# These rows tie the shapes to the model's boxes. A pose is a shape, or to be left out. Boxes of a kind have the
# same poses, and `posed` counts those in each.
set KINDS;
param kind {PIECES} symbolic in KINDS;
set OF_KIND {k in KINDS} := {i in PIECES: kind[i] = k};
set POSES;
set POSES_OF {KINDS};
set POSES_AS {SHAPES};  # the poses that take each shape
var posed {POSES} integer, >= 0;
subject to all_posed {k in KINDS}: sum {p in POSES_OF[k]} posed[p] >= card(OF_KIND[k]) * (1 - left_behind);
subject to posed_once {k in KINDS}: sum {p in POSES_OF[k]} posed[p] <= card(OF_KIND[k]);
set rides_OF {KINDS};  # a box's members of rides
set rides_POSES {k in KINDS, rides_OF[k]} default {};  # those in which rides is 1
subject to rides_by_pose {k in KINDS, a in rides_OF[k]}:
    sum {i in OF_KIND[k]} rides[i,a] = sum {p in rides_POSES[k,a]} posed[p];
subject to rides_at_most_once {i in PIECES}: sum {a in rides_OF[kind[i]]} rides[i,a] <= 1;
subject to counted {s in SHAPES}: boxes[s] = sum {p in POSES_AS[s]} posed[p];

# This is is_hired as it reads in_use.
subject to in_use_if_loaded {i in PIECES, t in TRUCKS}: rides[i,t] <= in_use[t];

# No other added row reads hired, so you may edit this one.
subject to is_hired {t in TRUCKS}: in_use[t] <= hired[t];

# ==== The formulation ends here. What follows only guards against edits and reads the solution. ====
# Guards. What amlpack added was worked out from the values below, so an edit to one of them fails the check. Any
# other data may be edited.
set AS_FOUND dimen 3;  # (name, subscripts, value), in the data file
set EDITED dimen 3
    := {('n', '', n)} union (setof {i in PIECES symdiff 1..n} ('PIECES', '', i))
        union (setof {i in PIECES} ('depth', i, depth[i])) union (setof {i in PIECES} ('breadth', i, breadth[i]))
        union (setof {i in PIECES} ('height', i, height[i]))
        union (setof {i in TRUCKS} ('bay_length', i, bay_length[i]))
        union (setof {i in TRUCKS} ('bay_width', i, bay_width[i]))
        union (setof {i in TRUCKS} ('bay_height', i, bay_height[i])) symdiff AS_FOUND;
check {(name,i,value) in EDITED, {'was edited: run amlpack rewrite again'}}: card(EDITED) = 0;

# These fail if a statement that the rewrite rests on is deleted, or gets other members or sides.
check {i in PIECES, {'one_truck was edited: run amlpack rewrite again'}}:
    one_truck[i].lb = 1 and one_truck[i].ub = 1;

solve;

# Tables for reading the solution. A position is the origin of a box's pose, plus its corner times a unit.
param pose_number {POSES};
param choice_of_pose {POSES};
param x_origin {POSES};
param x_unit {KINDS};
param y_origin {POSES};
param y_unit {KINDS};
param z_origin {POSES};
param z_unit {KINDS};
param turned_in_pose {POSES};
check {{'one_truck was edited: run amlpack rewrite again'}}: left_behind < 0.5;

# The solver only counts equal boxes. Here each is given a pose and a corner, and so its own variables.
# The corners that each shape has, and their order.
set PLACED :=
    setof {s in SHAPES, u in X_CORNERS[s], v in Y_CORNERS[s], w in Z_CORNERS[s]: place[s,u,v,w] > 0.5} (s,u,v,w);
param rank_in_shape {(s,u,v,w) in PLACED} :=
    card({(s,u2,v2,w2) in PLACED: u2 < u or u2 = u and (v2 < v or v2 = v and w2 <= w)});
# Equal boxes that made the same choice take the poses of that choice in turn.
param boxes_in_pose {p in POSES} := round(posed[p]);
param choice_of_box {i in PIECES}
    := sum {a in rides_OF[kind[i]]: rides[i,a] >= 0.5} max {p in rides_POSES[kind[i],a]} choice_of_pose[p];
param rank_in_kind {i in PIECES} :=
    card({i2 in OF_KIND[kind[i]]: choice_of_box[i2] = choice_of_box[i] and i2 <= i});
param boxes_in_earlier_poses {k in KINDS, p in POSES_OF[k]} :=
    sum {q in POSES_OF[k]: choice_of_pose[q] = choice_of_pose[p]
        and pose_number[q] < pose_number[p]} boxes_in_pose[q];
set POSE_AND_RANK {i in PIECES} dimen 2 := setof {p in POSES_OF[kind[i]]:
    choice_of_pose[p] = choice_of_box[i]
    and rank_in_kind[i] - boxes_in_earlier_poses[kind[i],p] in 1..boxes_in_pose[p]}
    (p, rank_in_kind[i] - boxes_in_earlier_poses[kind[i],p]);
# The boxes of a shape take its corners in turn. One that is left out has none.
set CORNER_OF {i in PIECES} dimen 3 :=
    setof {(p,nth) in POSE_AND_RANK[i], (s,u,v,w) in PLACED: p in POSES_AS[s]
        and rank_in_shape[s,u,v,w] = nth
            + sum {q in POSES_AS[s]: pose_number[q] < pose_number[p]} boxes_in_pose[q]} (u,v,w);
# The model's own variables.
param x {i in PIECES}
    := sum {(p,nth) in POSE_AND_RANK[i]} x_origin[p] + x_unit[kind[i]] * (sum {(u,v,w) in CORNER_OF[i]} u);
param y {i in PIECES}
    := sum {(p,nth) in POSE_AND_RANK[i]} y_origin[p] + y_unit[kind[i]] * (sum {(u,v,w) in CORNER_OF[i]} v);
param z {i in PIECES}
    := sum {(p,nth) in POSE_AND_RANK[i]} z_origin[p] + z_unit[kind[i]] * (sum {(u,v,w) in CORNER_OF[i]} w);
param turned {i in PIECES} := sum {(p,nth) in POSE_AND_RANK[i]} turned_in_pose[p];
