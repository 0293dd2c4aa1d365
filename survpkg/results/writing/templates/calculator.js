"use strict";
// The program comes from prediction/export/program.py. The arithmetic is that of prediction/predictor.py.
const program = JSON.parse(document.getElementById("program").textContent);
const element = (id) => document.getElementById(id);
const CURVE_POINTS = 60;

class Unanswerable extends Error {}

const FUNCTIONS = {
  "+": (a, b) => a + b, "-": (a, b) => a - b, "*": (a, b) => a * b, "/": (a, b) => a / b, "^": Math.pow,
  "<": (a, b) => a < b, "<=": (a, b) => a <= b, ">": (a, b) => a > b, ">=": (a, b) => a >= b,
  "==": (a, b) => a === b, "!=": (a, b) => a !== b, in: (a, ...list) => list.includes(a), not: (a) => !a,
  min: Math.min, max: Math.max, abs: Math.abs, exp: Math.exp, sqrt: Math.sqrt,
  log: Math.log, log2: Math.log2, log10: Math.log10, log1p: Math.log1p,
};

function evaluate(node, values) {
  if ("value" in node) return node.value;
  if ("column" in node) return values.get(node.column);
  const value = (each) => evaluate(each, values);
  if (node.call === "ifelse") return value(node.of[value(node.of[0]) ? 1 : 2]);
  if (node.call === "or") return Number(node.of.some(value));
  if (node.call === "and" || node.call === "range") return Number(node.of.every(value));
  const [first, ...rest] = node.of.map(value);
  if (node.call === "cut") return node.levels[rest.filter((point) => point < first).length];
  return finite(Number(FUNCTIONS[node.call](first, ...rest)));
}

function finite(number) {
  if (!Number.isFinite(number)) throw new Unanswerable("The model has no answer for these values, as with the logarithm of 0.");
  return number;
}

// Each of the model's columns as a number or as the position of its level, and any notes on their range.
function readPatient() {
  const values = new Map(), notes = [];
  program.inputs.forEach((input, position) => {
    const field = element(`input-${position}`);
    if (field.value === "") throw new Unanswerable("Fill in every field.");
    values.set(input.key, input.values.length ? input.values[field.selectedIndex - 1] : finite(Number(field.value)));
  });
  for (const [key, tree] of program.derived) values.set(key, evaluate(tree, values));
  const columns = program.columns.map(({ key, label, levels, range }) => {
    const value = values.get(key);
    if (levels.length) {
      const level = levels.findIndex((spellings) => spellings.includes(value));
      if (level < 0) throw new Unanswerable(`No fitted patient had this value of ${label}.`);
      return level;
    }
    if (range && (value < range[0] || value > range[1])) {
      notes.push(`${label} is outside the fitted range, ${range[0]} to ${range[1]}. The risk may be far off.`);
    }
    return value;
  });
  const stratum = program.strata.findIndex((pairs) => pairs.every(([column, level]) => columns[column] === level));
  if (stratum < 0) throw new Unanswerable("No fitted patient had this combination of strata.");
  return { columns, stratum, notes };
}

function factorAt(factor, columns) {
  let x = columns[factor.column];
  if ("level" in factor) return Number(x === factor.level);
  if (factor.transform) x = finite(FUNCTIONS[factor.transform](x));
  else if (typeof factor.power === "number") x = finite(x ** factor.power);
  if (factor.limits) x = Math.min(Math.max(x, factor.limits[0]), factor.limits[1]);
  return (factor.isTruncated ? Math.max(x - factor.knot, 0) : x - factor.knot) ** factor.degree;
}

// The logarithm of the upper tail of the normal distribution, by Laplace's continued fraction or a series.
function logNormalTail(x) {
  const logDensity = -x * x / 2 - Math.log(2 * Math.PI) / 2;
  if (Math.abs(x) > 3) {
    let fraction = Math.abs(x);
    for (let k = 40; k > 0; k--) fraction = Math.abs(x) + k / fraction;
    return x > 0 ? logDensity - Math.log(fraction) : Math.log1p(-Math.exp(logDensity) / fraction);
  }
  let term = x, sum = x;
  for (let k = 3; k < 100; k += 2) sum += term *= x * x / k;
  return Math.log(0.5 - Math.exp(logDensity) * sum);
}

function cumulativeHazard(x) {
  const { oddsRate, probit } = program.family;
  if (x === -Infinity) return 0;
  if (probit) return -logNormalTail(x);
  const growth = Math.exp(Math.min(x, 300));
  return oddsRate ? Math.log1p(oddsRate * growth) / oddsRate : growth;
}

// How many of the rising `numbers` are at most `x`.
function countUpTo(numbers, x) {
  let low = 0, high = numbers.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (numbers[middle] <= x) low = middle + 1; else high = middle;
  }
  return low;
}

// The list of a baseline that the replicates move, in the fit, which is row 0, or in a replicate.
function moved(steps, row) {
  const own = program.family ? steps.value : steps.at;
  if (!row) return own;
  const moves = steps.replicates[row - 1];
  let highest = -Infinity;
  steps.moved ??= [];
  return steps.moved[row] ??= own.map((level, position) => {
    const after = Math.min(Math.max(countUpTo(steps.anchors, position), 1), moves.length - 1);
    const share = (position - steps.anchors[after - 1]) / (steps.anchors[after] - steps.anchors[after - 1]);
    return highest = Math.max(highest, level + moves[after - 1] + Math.min(share, 1) * (moves[after] - moves[after - 1]));
  });
}

// The risk by each of the rising `times`, for a patient who is free of events at `start`.
function risks(products, stratum, start, times, grid, row) {
  const cuts = [...new Set(program.products.flatMap((each) => each.window?.[1] ?? []))].sort((a, b) => a - b);
  const causes = program.causes.map(({ coefficients, baselines }) => {
    const own = row && (row - 1) % (coefficients.length - 1) + 1, steps = baselines[stratum];
    const predictors = [0, ...cuts].map((from) => program.products.reduce((sum, { window }, k) => (
      !window || (window[0] <= from && from < (window[1] ?? Infinity)) ? sum + coefficients[own][k] * products[k] : sum
    ), 0));
    return { steps, predictors, levels: moved(steps, own) };
  });
  if (!program.family) {
    const [{ steps, predictors, levels }] = causes;
    return times.map((time) => 1 - (steps.value[countUpTo(levels, Math.log(time) - predictors[0]) - 1] ?? 1));
  }
  const levelAt = ({ steps, levels }, time) => levels[countUpTo(steps.at, time) - 1] ?? -Infinity;
  const found = [];
  let free = 1, risk = 0, before = start;
  for (const time of grid) {
    const period = cuts.filter((cut) => cut < time).length;
    const rises = causes.map((cause) => Math.max(0,
      cumulativeHazard(cause.predictors[period] + levelAt(cause, time))
      - cumulativeHazard(cause.predictors[period] + levelAt(cause, before))));
    const total = rises.reduce((a, b) => a + b);
    if (total > 0) risk += -free * Math.expm1(-total) * rises[0] / total;
    free *= Math.exp(-total);
    before = time;
    while (times[found.length] === time) found.push(risk);
  }
  return found;
}

// For each time: the risk, and the two ends of its interval if there are replicates.
function predict({ columns, stratum }, start, times) {
  const products = program.products.map(({ factors }) => factors.reduce((all, each) => all * factorAt(each, columns), 1));
  const jumps = program.causes.length > 1 ? program.causes.flatMap((cause) => cause.baselines[stratum].at) : [];
  const cuts = program.products.flatMap((each) => each.window?.[1] ?? []);
  const inside = [...jumps, ...cuts].filter((time) => start < time && time < times.at(-1));
  const grid = [...new Set([...inside, ...times])].sort((a, b) => a - b);
  const [fit, ...drawn] = program.causes[0].coefficients.map((_, row) => risks(products, stratum, start, times, grid, row));
  const rank = Math.max(Math.floor((drawn.length + 1) * (1 - program.level) / 2 + 1e-9), 1);
  return fit.map((risk, k) => {
    const sorted = drawn.map((each) => each[k]).sort((a, b) => a - b);
    return { time: times[k], risk, lower: sorted[rank - 1], upper: sorted.at(-rank) };
  });
}

function shape(name, attributes, text = "") {
  const node = document.createElementNS(element("curve").namespaceURI, name);
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

function roundStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 5));
  return power * [1, 2, 5, 10].find((each) => span / (power * each) <= 5);
}

function drawCurve(points, chosen) {
  const first = points[0].time, last = points.at(-1).time;
  const rise = roundStep(Math.max(...points.map((each) => each.upper ?? each.risk), 0.01));
  const top = Math.min(rise * Math.ceil(Math.max(...points.map((each) => each.upper ?? each.risk), 0.01) / rise), 1);
  const x = (time) => 46 + 296 * (time - first) / (last - first), y = (risk) => 196 - 184 * Math.min(risk / top, 1);
  const line = (key) => points.map((each) => `${x(each.time)},${y(each[key])}`);
  const parts = [shape("text", { x: 194, y: 234, "text-anchor": "middle" }, element("axis").content.textContent)];
  for (let risk = 0; risk <= top + 1e-9; risk += rise) {
    parts.push(shape("line", { x1: 46, x2: 342, y1: y(risk), y2: y(risk), stroke: "#d9dee4" }));
    parts.push(shape("text", { x: 40, y: y(risk) + 4, "text-anchor": "end" }, `${+(100 * risk).toPrecision(4)}%`));
  }
  for (let step = roundStep(last - first), k = Math.ceil(first / step); k * step <= last; k++) {
    parts.push(shape("text", { x: x(k * step), y: 213, "text-anchor": "middle" }, +(k * step).toPrecision(6)));
  }
  if (chosen.lower !== undefined) {
    parts.push(shape("polygon", { points: [...line("lower"), ...line("upper").reverse()].join(" "), fill: "#14568c28" }));
  }
  parts.push(shape("polyline", { points: line("risk").join(" "), fill: "none", stroke: "#14568c", "stroke-width": 2 }));
  parts.push(shape("circle", { cx: x(chosen.time), cy: y(chosen.risk), r: 4, fill: "#b45309" }));
  element("curve").replaceChildren(...parts);
}

function answer() {
  const patient = readPatient(), time = Number(element("time").value || NaN);
  const start = element("start") ? Number(element("start").value || NaN) : -Infinity, first = Math.max(start, 0);
  if (!(time > first && Number.isFinite(time))) throw new Unanswerable("Give a time after the start.");
  const followed = program.followUp[patient.stratum], last = Math.max(followed, time);
  if (time > followed) patient.notes.push(`Follow-up ended by ${followed}. The data say nothing of the risk after that.`);
  const times = Array.from({ length: CURVE_POINTS + 1 }, (_, k) => first + (last - first) * k / CURVE_POINTS);
  const points = predict(patient, start, [...times, time].sort((a, b) => a - b));
  const chosen = points.find((each) => each.time === time), percent = (risk) => `${(100 * risk).toFixed(1)}%`;
  element("status").textContent = "The predicted risk by that time is";
  element("risk").textContent = percent(finite(chosen.risk));
  Object.assign(element("risk").dataset, chosen);
  element("interval").textContent = chosen.lower === undefined
    ? "There is no interval, as this page has no replicates of the model."
    : `${+(100 * program.level).toPrecision(6)}% interval: ${percent(chosen.lower)} to ${percent(chosen.upper)}`;
  element("notes").replaceChildren(...patient.notes.map((textContent) => Object.assign(document.createElement("li"), { textContent })));
  drawCurve(points, chosen);
}

function update() {
  for (const id of ["risk", "interval", "notes", "curve"]) element(id).replaceChildren();
  try {
    answer();
  } catch (error) {
    element("status").textContent = error instanceof Unanswerable ? error.message : "The risk could not be worked out.";
    if (!(error instanceof Unanswerable)) throw error;
  }
}

document.addEventListener("input", update);
document.addEventListener("submit", (event) => event.preventDefault());
update();
