// The tip holder. It has not been printed or built; docs/building.md says how to use it.
//
// A cube whose edges are bevelled by a dodecahedron, so it stands on 18 faces: the 18 poses of the
// standard plan. Millimetres, in the crutch frame (z up the shaft, x along the handle).
//
//   openscad -o holder.stl hardware/holder.scad
//   openscad -o plate.stl -D 'part="plate"' hardware/holder.scad

part = "holder"; // [holder, plate, flag, mounted]

/* [The tip] */
// Of the widest tip to be held. One up to 3 mm thinner sits in the same V
tip_diameter = 51;
// Of the longest tip to be held
tip_length = 135;
// From the foot to the middle of the tip's housing, where the screws press
housing_height = 66;

/* [The fit] */
// Room around the tip, away from the V
play = 1;
// Added to the holes for dowels and the flag; try it on your printer
hole_allowance = 0.15;
dowel_diameter = 6;
// For a heat-set M5 insert
insert_diameter = 6.4;
flag_diameter = 8;
cable_width = 10;
shaft_diameter = 14;
// Engrave the faces. It takes most of the rendering time
marks = true;

/* [Hidden] */
$fn = 24;
floor_thickness = 8;
half = max((tip_length + floor_thickness + 1) / 2, 1.4 * tip_diameter, 72);
// Nearer, and the square faces are too small; further, and it topples off the bevels.
bevel = 1.05 * half;
flag_reach = 1.8 * half;
flag_root = 0.95 * half;
plate_thickness = 8;
dowels = [[-22, -14], [22, -14]];
inserts = [[-half / 2, 0], [half / 2, 0]];
golden = (1 + sqrt(5)) / 2;

function rolled(v, n) = [for (i = [0:2]) v[(i + 3 - n) % 3]];
function unit(v) = v / norm(v);

// The direction that points up in each of the poses 1 to 12, and the way to that face's middle.
poses = [for (n = [0:2], y = [1, -1], z = [1, -1])
  [unit(rolled([0, y, z * golden], n)), unit(rolled([0, y * golden, -z], n))]];

// Each square face: its outward direction, its long direction, and its marks.
faces = [
  [[1, 0, 0], [0, 1, 0], "+X", "HANDLE"], [[-1, 0, 0], [0, -1, 0], "-X", "BACK"],
  [[0, 1, 0], [0, 0, 1], "+Y", "LEFT"], [[0, -1, 0], [0, 0, -1], "-Y", "RIGHT"],
  [[0, 0, 1], [1, 0, 0], "+Z", "TOP END"], [[0, 0, -1], [-1, 0, 0], "-Z", "FOOT"],
];
seats = [faces[1], faces[3], faces[5]];

echo(poses = [for (pose = poses) pose[0]], faces = [for (f = faces) [f[0], f[2], f[3]]]);

// Children in a frame that lies on a face: z outward, x along `along`.
module on(out, along, distance) {
  across = cross(out, along);
  multmatrix([for (i = [0:2]) [along[i], across[i], out[i], distance * out[i]]]) children();
}

module on_flag_corner() on(unit([1, 1, 1]), unit([1, -1, 0]), 0) children();

module sunk(depth) translate([0, 0, -depth]) linear_extrude(depth + 1) children();

module die() intersection() {
  cube(2 * half, center = true);
  intersection_for(pose = [for (p = poses) if (p[0] * [1, 1, 1] > 0) p])
    on(pose[0], pose[1], 0) cube([4 * half, 4 * half, 2 * bevel], center = true);
}

// The screws press the tip into a V, so that any diameter lies parallel to z.
module pocket() translate([0, 0, floor_thickness - half]) linear_extrude(2 * half) {
  radius = tip_diameter / 2;
  hull() {
    translate([play * sqrt(2), 0]) circle(radius + play, $fn = 32);
    intersection() {
      rotate(135) square(radius);
      square(2 * radius + 6, center = true);
    }
  }
}

module clamp_screws() for (z = [-12, 12])
  translate([0, 0, floor_thickness - half + housing_height + z]) rotate([0, 90, 0]) {
    cylinder(d = 6.4, h = half + 1);
    cylinder(d = 11.8, h = tip_diameter / 2 + 2.5 * play + 6, $fn = 6); // an M6 nut
  }

// One round hole and one slot, off the centre line, so that the holder fits one way only.
module seat() {
  sunk(6) translate(dowels[0]) circle(d = dowel_diameter + hole_allowance);
  sunk(6) hull() for (x = [-1, 1])
    translate(dowels[1] + [x, 0]) circle(d = dowel_diameter + hole_allowance);
  for (place = inserts) sunk(10) translate(place) circle(d = insert_diameter);
}

module lettering(words, size)
  text(words, size, "Liberation Sans:style=Bold", halign = "center", valign = "center", $fn = 4);

module engraving() {
  for (i = [0:11]) on(poses[i][0], poses[i][1], bevel) sunk(0.8)
    translate([10, 0]) rotate(90) lettering(str(i + 1, i == 5 || i == 8 ? "." : ""), 16);
  for (face = faces) on(face[0], face[1], half) sunk(0.8)
    if (face[0].z == 1) {
      translate([-half / 2 - 1, 0]) rotate(90) lettering(str(face[2], " ", face[3]), 5);
      translate([half / 2 + 1, 0]) circle(5, $fn = 3); // the tip's handle side goes here
    } else {
      translate([-half / 3, 8]) lettering(face[2], 12);
      translate([half / 3, 12]) lettering(face[3], 6);
    }
}

module holder() difference() {
  die();
  pocket();
  clamp_screws();
  for (face = seats) on(face[0], face[1], half) seat();
  on_flag_corner() translate([0, 0, flag_root])
    cylinder(d = flag_diameter + hole_allowance, h = half);
  rotate(135) translate([0, -cable_width / 2, 0.72 * half]) cube([2 * half, cable_width, half]);
  if (marks) engraving();
}

// On the corner that all three mountings carry round on the same circle.
module flag() cylinder(d = flag_diameter, h = flag_reach - flag_root);

// In a seat's frame: the holder lies below z = 0, and the motor above.
module plate() difference() {
  union() {
    cylinder(d = half + 48, h = plate_thickness, $fn = 64);
    cylinder(d = shaft_diameter + 20, h = plate_thickness + 25);
  }
  translate([0, 0, -1]) {
    cylinder(d = shaft_diameter, h = 50);
    for (place = dowels) translate(place) cylinder(d = dowel_diameter, h = plate_thickness + 2);
    for (place = inserts) translate(place) cylinder(d = 5.5, h = plate_thickness + 2);
  }
  translate([0, 0, plate_thickness + 12]) rotate([-90, 0, 0]) cylinder(d = 5, h = 50); // tap M6
}

if (part == "holder") holder();
if (part == "plate") plate();
if (part == "flag") flag();
if (part == "mounted") rotate([0, -10, 0]) {
  color("wheat") holder();
  color("steelblue") translate([0, 0, floor_thickness - half]) cylinder(d = tip_diameter, h = 124);
  color("firebrick") on_flag_corner() translate([0, 0, flag_root]) flag();
  on(seats[0][0], seats[0][1], half) {
    color("silver") plate();
    color("dimgray") cylinder(d = shaft_diameter, h = 60);
    color("dimgray") translate([-35, -35, 55]) cube([70, 70, 80]);
  }
}
