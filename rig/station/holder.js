// The shape and marks of the holder in hardware/holder.scad: a cube with its twelve edges
// bevelled, in the crutch frame and in units of half its width.

export const dot = (a, b) => a.reduce((sum, value, i) => sum + value * b[i], 0);
export const cross = (a, b) => [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
export const unit = (a) => a.map((value) => value / Math.hypot(...a));
const mix = (...terms) => [0, 1, 2].map((i) => terms.reduce((sum, [share, point]) => sum + share * point[i], 0));

const GOLDEN = (1 + Math.sqrt(5)) / 2, BEVEL = 1.05;
const NAMES = ["+X HANDLE", "-X BACK", "+Y LEFT", "-Y RIGHT", "+Z TOP END", "-Z FOOT"];
const rolled = (point, shift) => point.map((_, i) => point[(i + 3 - shift) % 3]);
const PLANES = [
  ...NAMES.map((name, n) => ({ normal: rolled([n % 2 ? -1 : 1, 0, 0], n >> 1), distance: 1, mark: [name.slice(0, 2), name.slice(3)] })),
  ...[0, 1, 2].flatMap((shift) => [[1, 1], [1, -1], [-1, 1], [-1, -1]].map(([a, b]) => unit(rolled([0, a, b * GOLDEN], shift))))
    .map((normal, n) => ({ normal, distance: BEVEL, mark: [`${n + 1}`] })),
];

// What is left of a polygon inside one plane.
const clipped = (corners, { normal, distance }) => corners.flatMap((here, i) => {
  const next = corners[(i + 1) % corners.length], [a, b] = [here, next].map((point) => dot(point, normal) - distance);
  return [...(a <= 0 ? [here] : []), ...(a * b < 0 ? [mix([b / (b - a), here], [a / (a - b), next])] : [])];
});

export const FACES = PLANES.map((plane) => {
  const { normal, distance } = plane, u = unit(cross(normal, [1, 2, 3])), v = cross(normal, u);
  const sheet = [[3, 3], [-3, 3], [-3, -3], [3, -3]].map(([a, b]) => mix([distance, normal], [a, u], [b, v]));
  const corners = PLANES.filter((other) => other !== plane).reduce(clipped, sheet);
  return { ...plane, corners, centre: mix(...corners.map((corner) => [1 / corners.length, corner])) };
});
