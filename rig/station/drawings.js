// Pictures of what a prompt asks for, and of the live signals. Directions are in the crutch
// frame: z up the shaft, x along the handle.
import { FACES, cross, dot, unit } from "./holder.js";

const INK = "#1c2733", GREY = "#93a1b0", PALE = "#e4e9ee", BLUE = "#17589c", ORANGE = "#d9730d";
const COLOURS = ["#c0392b", "#19713c", BLUE];

function node(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const line = (points, stroke, width, more = {}) => node("polyline", {
  points: points.join(" "), stroke, "stroke-width": width, fill: "none",
  "stroke-linecap": "round", "stroke-linejoin": "round", ...more,
});
const box = (x, y, width, height, fill) => node("rect", { x, y, width, height, fill, rx: 4 });
const label = ([x, y], text, fill = INK, anchor = "middle", size = 14) =>
  node("text", { x, y, fill, "text-anchor": anchor, "font-size": size }, text);

function arrow([x0, y0], [x1, y1], colour = ORANGE) {
  const angle = Math.atan2(y1 - y0, x1 - x0);
  const barb = (turn) => [x1 - 11 * Math.cos(angle + turn), y1 - 11 * Math.sin(angle + turn)];
  return node("g", {}, line([[x0, y0], [x1, y1]], colour, 3), line([barb(0.5), [x1, y1], barb(-0.5)], colour, 3));
}

// Turns crutch-frame points into (right, away, up), with `up` vertical and the shaft side-on.
function standing(up) {
  const z = unit(up), along = Math.abs(z[2]) > 0.98 ? [1, 0, 0] : [0, 0, 1];
  const away = unit(cross(z, along)), right = cross(away, z);
  return (point) => [dot(point, right), dot(point, away), dot(point, z)];
}

// The tip with a stub of shaft and the handle, seen from slightly above.
function tip(turned, [cx, cy], size, labelled = true) {
  const at = (point) => {
    const [right, away, up] = turned(point);
    return [cx + size * (right + 0.35 * away), cy - size * (up + 0.3 * away)];
  };
  const group = node("g", {},
    line([at([0, 0, -0.5]), at([0, 0, 0.9])], GREY, size * 0.07),
    line([at([0, 0, 0.75]), at([0.5, 0, 0.75])], ORANGE, size * 0.11),
    line([at([0, 0, -0.95]), at([0, 0, -0.8])], INK, size * 0.17));
  const faces = [0, 1, 2].flatMap((axis) => [-1, 1].map((side) => {
    const corners = [[-1, -1], [-1, 1], [1, 1], [1, -1]].map(([a, b]) => {
      const c = [];
      [c[axis], c[(axis + 1) % 3], c[(axis + 2) % 3]] = [side, a, b];
      return [0.16 * c[0], 0.16 * c[1], -0.48 + 0.3 * c[2]];
    });
    const normal = turned([0, 1, 2].map((i) => (i === axis ? side : 0)));
    const fill = axis === 0 && side === 1 ? "#f4c08a" : ["#7fa9d6", "#5b8fc7", "#a8c6e6"][axis];
    return { corners, fill, seen: dot(normal, [0.35, -1, 0.3]) > 0 };
  }));
  for (const face of faces.filter((f) => f.seen)) {
    group.append(node("polygon", { points: face.corners.map(at).join(" "), fill: face.fill, stroke: BLUE }));
  }
  if (labelled) {
    const [hx, hy] = at([0.5, 0, 0.75]), [sx] = at([0, 0, 0.75]), [fx, fy] = at([0, 0, -1.2]);
    const side = hx < sx - 1 ? -1 : 1;
    group.append(label([hx + 12 * side, hy + 5], "handle", ORANGE, side > 0 ? "start" : "end"), label([fx, fy + 5], "foot"));
  }
  return group;
}

// The holder with the tip inside, its marks legible, and the face that points along `marked` lit.
function holder(turned, [cx, cy], size, marked, labelled = true, [side, above] = [0.3, 0.5]) {
  const toEye = unit([side, -1, above]), across = unit(cross([0, 0, 1], toEye)), upward = cross(toEye, across);
  const at = (point) => [cx + size * dot(turned(point), across), cy - size * dot(turned(point), upward)];
  const group = node("g", {}), words = node("g", {});
  for (const { normal, corners, centre, mark } of FACES) {
    const facing = dot(turned(normal), toEye), lit = dot(normal, unit(marked)) > 0.99;
    if (facing <= 0) continue;
    const fill = lit ? "#f4c08a" : `hsl(211 50% ${58 + 30 * facing}%)`;
    group.append(node("polygon", { points: corners.map(at).join(" "), fill, stroke: BLUE, "stroke-linejoin": "round" }));
    if (!labelled || facing < 0.3) continue;
    const [x, y] = at(centre);
    mark.forEach((word, i) => words.append(label([x, y + 5 + 14 * i - 7 * (mark.length - 1)], word, INK, "middle", i ? 10 : 15)));
  }
  return node("g", {}, group, words);
}

const UPRIGHT = standing([0, 0, 1]);
const floor = (text = "") => [box(60, 246, 400, 8, PALE), label([260, 268], text)];
const leaning = (axis, angle) => (point) => {
  const [c, s] = [Math.cos(angle), Math.sin(angle)];
  const [ahead, aside] = axis === "x" ? [-point[1], point[0]] : point;
  return [c * ahead + s * point[2], aside, c * point[2] - s * ahead];
};
const curve = (cx, cy, rx, ry, from, to) => {
  const points = Array.from({ length: 25 }, (_, i) => from + ((to - from) * i) / 24)
    .map((a) => [cx + rx * Math.cos(a), cy + ry * Math.sin(a)]);
  return node("g", {}, line(points, ORANGE, 3), arrow(points[23], points[24]));
};

function rotor({ axis = "x", way = 1 }) {
  // The rotor's shaft runs to the right; the chosen axis of the crutch lies along it.
  const along = { x: ([x, y, z]) => [x, y, z], y: ([x, y, z]) => [y, -x, z], z: ([x, y, z]) => [z, -y, x] }[axis];
  const turned = (point) => along(point).map((value, i) => (i < 2 ? way * value : value));
  const outward = [..."xyz"].map((name) => (name === axis ? way : 0));
  const { mark } = FACES.find((face) => dot(face.normal, outward) > 0.99);
  return [...floor(), box(50, 100, 110, 80, GREY), box(75, 180, 60, 66, PALE), label([105, 145], "motor", "white"),
    line([[160, 140], [215, 140]], INK, 8), curve(176, 140, 12, 42, -2.2, 2.2),
    node("ellipse", { cx: 226, cy: 140, rx: 30, ry: 68, fill: INK }), holder(turned, [292, 142], 72, outward, true, [0.65, 0.15]),
    arrow([387, 150], [450, 154]), label([385, 118], mark.join(" "), INK, "start", 17), label([385, 136], "faces outward", INK, "start")];
}

const plate = () => [box(150, 232, 220, 14, GREY), ...floor("force plate")];
const SCENES = {
  pose: ({ up }) => [...floor("The holder's lit face is on top; the tip lies in it as drawn"),
    holder(standing(up), [160, 150], 80, up), tip(standing(up), [370, 135], 70)],
  mount: rotor,
  turn: rotor,
  check_mass: ({ mass }) => [...plate(), box(215, 172, 90, 60, INK), box(245, 158, 30, 18, INK),
    label([260, 208], `${+mass.toFixed(2)} kg`, "white", "middle", 18)],
  clear_plate: () => [...plate(), tip(leaning("y", 0.5), [380, 110], 80), label([250, 212], "nothing on the plate")],
  load: () => [...plate(), tip(UPRIGHT, [260, 128], 100, false), arrow([350, 60], [350, 130]),
    arrow([375, 130], [375, 60], GREY), label([395, 90], "tap, then press", INK, "start"), label([395, 108], "and release", INK, "start")],
  weight: ({ force }) => [...floor(), tip(UPRIGHT, [260, 152], 90, false),
    ...(force > 0 ? [box(205, 48, 110, 18, INK), box(215, 28, 90, 18, INK)] : []),
    label([340, 55], `${force.toFixed(0)} N`, INK, "start", 18)],
  incline: ({ axis, angle }) => [...floor(), line([[205, 246], [260, 135], [315, 246]], PALE, 6),
    line([[260, 15], [260, 135]], GREY, 1.5, { "stroke-dasharray": "5 6" }), tip(leaning(axis, angle), [260, 135], 96),
    label([70, 40], `${((angle * 180) / Math.PI).toFixed(0)}° about ${axis}`, INK, "start", 18)],
  tumble: () => [tip(leaning("y", 0.6), [260, 135], 85), curve(260, 135, 170, 50, 0.3, 2.8), curve(260, 135, 120, 120, -1.2, 0.6)],
  stairs: ({ height }) => [line([[60, 246], [160, 246], [160, 216], [230, 216], [230, 186], [300, 186], [300, 156], [460, 156]], GREY, 5),
    tip(UPRIGHT, height > 0 ? [380, 88] : [110, 178], 65, false), label([260, 40], `${height.toFixed(2)} m up`, INK, "middle", 18)],
  wave: () => [...floor(), tip(leaning("y", -0.3), [260, 110], 85), curve(260, 60, 170, 160, 2.3, 0.85)],
  walk: () => [...floor("Rest, tap the floor, then walk"), tip(leaning("y", -0.3), [150, 152], 92, false),
    tip(leaning("y", 0.3), [350, 152], 92, false), arrow([200, 150], [290, 150])],
};

export function drawPrompt({ action, params, text }) {
  const scene = SCENES[action];
  return scene ? node("svg", { viewBox: "0 0 520 275", role: "img", "aria-label": text }, ...scene(params)) : "";
}

export const drawPose = (up) => node("svg", { viewBox: "0 0 100 100" }, tip(standing(up), [50, 50], 42, false));

export function drawSignal({ title, unit: unitName, ago, series }, seconds) {
  const values = Object.values(series).flat().filter((value) => value !== null);
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const pad = 0.1 * (most - least) + 0.05, low = least - pad, high = most + pad;
  const chart = node("svg", { viewBox: "0 0 290 140" }, box(0, 20, 290, 120, "#f6f8fa"),
    label([0, 13], `${title} [${unitName}]`, INK, "start", 13));
  Object.entries(series).forEach(([name, trace], i, all) => {
    const points = trace.flatMap((value, k) => (value === null ? [] :
      [[290 * (1 + ago[k] / seconds), 140 - (120 * (value - low)) / (high - low)]]));
    chart.append(line(points, COLOURS[i], 1.5));
    if (all.length > 1) chart.append(label([250 + 16 * i, 13], name.slice(-1), COLOURS[i]));
  });
  if (values.length) {
    chart.append(label([3, 32], high.toPrecision(3), "#5b6876", "start", 11), label([3, 136], low.toPrecision(3), "#5b6876", "start", 11));
  }
  return chart;
}
