// The plots of a replay. Each builder returns a function that moves its plot to a time.
// Users' text only ever enters the page through textContent.
"use strict";

function add(parent, tag, attributes = {}, text = null) {
  const inSvg = tag === "svg" || parent instanceof SVGElement;
  const child = inSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  if (text !== null) child.textContent = text;
  return parent.appendChild(child);
}

// How many of the sorted times are at or before `time`.
function passed(times, time) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The value between two samples, or null outside them.
function valueAt(times, values, time) {
  const next = passed(times, time);
  if (next === 0 || time > times.at(-1)) return null;
  if (next === times.length) return values.at(-1);
  const share = (time - times[next - 1]) / (times[next] - times[next - 1]);
  return values[next - 1] + share * (values[next] - values[next - 1]);
}

function figures(value, digits = 4) {
  const rounded = Number(value.toPrecision(digits));
  const extreme = rounded !== 0 && (Math.abs(rounded) >= 1e6 || Math.abs(rounded) < 1e-4);
  return (extreme ? rounded.toExponential() : String(rounded)).replaceAll("-", "−");
}

function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists) for (const value of list) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const margin = 0.06 * (high - low) || 0.1 * Math.abs(low) || 1;
  return [low - margin, high + margin];
}

function ticks([low, high], wanted) {
  const power = 10 ** Math.floor(Math.log10((high - low) / wanted));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= wanted + 1);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

// Tracks differ in shape as well as colour.
function marker(parent, track, radius) {
  const corners = [0, 4, 3, 5][track.index % 4];
  if (!corners) return add(parent, "circle", { r: radius, fill: track.colour });
  const points = Array.from({ length: corners }, (_, corner) => {
    const angle = (2 * Math.PI * corner) / corners;
    return [1.3 * radius * Math.sin(angle), -1.3 * radius * Math.cos(angle)];
  });
  return add(parent, "polygon", { points: points.join(" "), fill: track.colour });
}

function moveTo(element, point) {
  element.setAttribute("visibility", point ? "visible" : "hidden");
  if (point) element.setAttribute("transform", `translate(${point[0]} ${point[1]})`);
}

const PLOT = { width: 330, left: 54, right: 14, top: 8, bottom: 30 };

function axes(parent, height, across, up, acrossLabel, upLabel, whole = false) {
  const svg = add(parent, "svg", { viewBox: `0 0 ${PLOT.width} ${height}`, role: "img", "aria-label": upLabel });
  const [left, right, top, bottom] = [PLOT.left, PLOT.width - PLOT.right, PLOT.top, height - PLOT.bottom];
  const x = (value) => left + ((value - across[0]) / (across[1] - across[0])) * (right - left);
  const y = (value) => bottom - ((value - up[0]) / (up[1] - up[0])) * (bottom - top);
  for (const tick of ticks(across, 5)) {
    add(svg, "path", { d: `M${x(tick)} ${top}V${bottom}`, stroke: "#e4e4e4" });
    add(svg, "text", { x: x(tick), y: bottom + 12, "text-anchor": "middle" }, figures(tick, 8));
  }
  for (const tick of ticks(up, height > 200 ? 5 : 3).filter((tick) => !whole || Number.isInteger(tick))) {
    add(svg, "path", { d: `M${left} ${y(tick)}H${right}`, stroke: "#e4e4e4" });
    add(svg, "text", { x: left - 4, y: y(tick) + 3, "text-anchor": "end" }, figures(tick, 8));
  }
  add(svg, "path", { d: `M${left} ${top}V${bottom}H${right}`, stroke: "#222", fill: "none" });
  add(svg, "text", { x: (left + right) / 2, y: height - 5, "text-anchor": "middle" }, acrossLabel);
  const title = { transform: `translate(10 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" };
  if (upLabel.length <= 22) add(svg, "text", title, upLabel); // a longer one stands in the menu above
  const line = (xs, ys, style) => {
    const points = xs.map((value, index) => `${x(value).toFixed(1)},${y(ys[index]).toFixed(1)}`).join(" ");
    return add(svg, "polyline", { points, fill: "none", "stroke-linejoin": "round", ...style });
  };
  return { svg, x, y, top, bottom, line };
}

function stroke(track) {
  return { stroke: track.colour, "stroke-width": 1.3, "stroke-dasharray": track.dash.join(" ") || "none" };
}

function curves(parent, chart, data) {
  const range = extent(chart.series.map((series) => series.values));
  const plot = axes(parent, 125, [data.start, data.end], range, data.timeLabel, chart.label, chart.whole);
  for (const series of chart.series) plot.line(series.times, series.values, stroke(data.tracks[series.track]));
  const cursor = add(plot.svg, "path", { d: `M0 ${plot.top}V${plot.bottom}`, stroke: "#222" });
  const dots = chart.series.map((series) => marker(plot.svg, data.tracks[series.track], 3));
  return (time) => {
    moveTo(cursor, [plot.x(time), 0]);
    chart.series.forEach((series, index) => {
      const value = valueAt(series.times, series.values, time);
      moveTo(dots[index], value === null ? null : [plot.x(time), plot.y(value)]);
    });
  };
}

// A chart with a menu of all the replay's charts above it.
function chooser(parent, first, data, redraw) {
  const menu = data.charts.length > 1 ? add(parent, "select", { "aria-label": "Curve" }) : null;
  const frame = add(parent, "div");
  let move = curves(frame, data.charts[first], data);
  if (menu) {
    data.charts.forEach((chart) => add(menu, "option", {}, chart.label));
    menu.selectedIndex = first;
    menu.addEventListener("change", () => {
      frame.replaceChildren();
      move = curves(frame, data.charts[menu.selectedIndex], data);
      redraw();
    });
  }
  return (time) => move(time);
}

function positionAt(track, time) {
  const position = ["east", "north", "up"].map((axis) => valueAt(track.path.times, track.path[axis], time));
  return position[0] === null ? null : position;
}

// The tracks from above, to one scale in both directions.
function plan(parent, data) {
  const tracks = data.tracks.filter((track) => track.path);
  const shapes = [...tracks.map((track) => track.path), ...data.lines];
  const kilometres = (metres) => metres.map((value) => value / 1000);
  const ranges = ["east", "north"].map((axis) => extent(shapes.map((shape) => kilometres(shape[axis]))));
  const height = 280;
  const room = [PLOT.width - PLOT.left - PLOT.right, height - PLOT.top - PLOT.bottom];
  const scale = Math.max(...ranges.map(([low, high], axis) => (high - low) / room[axis]));
  const [across, up] = ranges.map(([low, high], axis) => [-1, 1].map((side) => (low + high + side * scale * room[axis]) / 2));
  const plot = axes(parent, height, across, up, "East (km)", "North (km)");
  const draw = (shape, style) => plot.line(kilometres(shape.east), kilometres(shape.north), style);
  for (const line of data.lines) draw(line, { stroke: "#aaa", "stroke-width": line.east.length > 2 ? 1 : 4 });
  const drawn = tracks.map((track) => draw(track.path, stroke(track)));
  labelLines(plot, data.lines, drawn);
  const dots = tracks.map((track) => marker(plot.svg, track, 4.5));
  for (const dot of dots) dot.classList.add("aircraft");
  const distance = add(parent, "p", { class: "distance" });
  return (time) => {
    const positions = tracks.map((track) => positionAt(track, time));
    positions.forEach((at, index) => moveTo(dots[index], at && [plot.x(at[0] / 1000), plot.y(at[1] / 1000)]));
    const [a, b] = positions;
    distance.textContent =
      tracks.length === 2 && a && b
        ? `${Math.hypot(a[0] - b[0], a[1] - b[1]).toFixed(0)} m apart horizontally, ${Math.abs(a[2] - b[2]).toFixed(0)} m vertically`
        : "\u00a0";
  };
}

// Each label goes beside its line, at the spot that hides the least of the tracks and of other labels.
function labelLines(plot, lines, drawn) {
  const pixels = lines.map((line) => line.east.map((east, index) => [plot.x(east / 1000), plot.y(line.north[index] / 1000)]));
  const segments = (points) => points.map((point, index) => [point, points[index + 1] ?? point]);
  const along = ([from, to], share) => from.map((start, axis) => start + share * (to[axis] - start));
  const shares = Array.from({ length: 41 }, (_, step) => step / 40);
  const taken = [
    ...drawn.flatMap((polyline) => Array.from(polyline.points, (point) => [point.x, point.y])),
    ...pixels.flatMap((points) => segments(points).flatMap((ends) => shares.map((share) => along(ends, share)))),
  ];
  lines.forEach((line, index) => {
    const width = 5.6 * line.label.length;
    const anchors = segments(pixels[index]).slice(0, 8).flatMap((ends) => [0.5, 0.75, 0.25, 1, 0].map((share) => along(ends, share)));
    const spots = anchors.flatMap(([x, y]) => [[x + 8, y], [x - 8 - width, y], [x - width / 2, y - 11], [x - width / 2, y + 11]]);
    const cost = ([x, y]) =>
      (x < PLOT.left || x + width > PLOT.width || y < plot.top || y > plot.bottom - 6 ? 1e6 : 0) +
      taken.filter(([px, py]) => px > x - 3 && px < x + width + 3 && Math.abs(py - y) < 8).length;
    const [x, y] = spots.map((spot) => [...spot, cost(spot)]).reduce((best, spot) => (spot[2] < best[2] ? spot : best));
    add(plot.svg, "text", { x, y: y + 3.5, fill: "#444" }, line.label);
    taken.push(...shares.flatMap((share) => [[x + share * width, y - 3], [x + share * width, y + 3]]));
  });
}
