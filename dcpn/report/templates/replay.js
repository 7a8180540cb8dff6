// Drives each replay: the slider, the tokens in the diagram and the plots beside it.

const SECONDS_TO_PLAY = 30;
const MILLISECONDS_ON_ARC = 220;
const MOST_DOTS = 3; // more tokens than this in one place are shown as a number

// A firing's transition (-1 for a token put in from outside), and the places that it empties and fills.
function routeOf(track, firing) {
  return track.routes[track.taken[firing]];
}

// The marking of a track after some of its firings. It steps from the last one asked for, in either direction.
function markingOf(track) {
  const counts = [...track.initial];
  let done = 0;
  const apply = (firing, direction) => {
    const [, consumed, produced] = routeOf(track, firing);
    for (const place of consumed) counts[place] -= direction;
    for (const place of produced) counts[place] += direction;
  };
  return (wanted) => {
    while (done < wanted) apply(done++, 1);
    while (done > wanted) apply(--done, -1);
    return counts;
  };
}

function tokensOn(svg, tracks) {
  const slots = Array.from(svg.querySelectorAll("g.place"), (node) => {
    const circle = node.querySelector("ellipse");
    const [x, y, radius] = ["cx", "cy", "ry"].map((name) => Number(circle.getAttribute(name)));
    const place = Number(node.getAttribute("class").match(/\bp(\d+)\b/)[1]);
    return { node, circle, place, row: add(node, "g", { transform: `translate(${x} ${y + radius - 10})` }) };
  });
  return () => {
    for (const { node, circle, place, row } of slots) {
      const counts = tracks.map((track) => track.counts[place]);
      if (node.dataset.tokens === counts.join()) continue;
      node.dataset.tokens = counts.join();
      const tokens = counts.reduce((sum, count) => sum + count);
      circle.setAttribute("fill", tokens ? "#fdf0c8" : "white");
      row.replaceChildren();
      if (tokens > MOST_DOTS) {
        add(row, "text", { y: 3, "text-anchor": "middle", "font-size": 9, "font-weight": "bold" }, counts.join("+"));
        continue;
      }
      const owners = tracks.flatMap((track, index) => Array(counts[index]).fill(track));
      owners.forEach((track, index) => moveTo(marker(row, track, 3.8), [9.5 * (index - (tokens - 1) / 2), 0]));
    }
  };
}

// Sends a token along the arcs into a transition, and then along those out of it.
function travel(svg, track, firing) {
  const [transition, taken, given] = routeOf(track, firing);
  const legs = [...taken.map((place) => [`.input.p${place}`, 0]), ...given.map((place) => [`.output.p${place}`, 1])];
  for (const [arc, order] of legs) {
    const path = svg.querySelector(`g.t${transition}${arc} path`);
    if (!path) continue;
    const token = marker(path.parentNode, track, 4.5);
    token.style.offsetPath = `path("${path.getAttribute("d")}")`;
    token.style.opacity = 0;
    const frames = { offsetDistance: ["0%", "100%"], opacity: [1, 1] };
    const timing = { duration: MILLISECONDS_ON_ARC, delay: order * MILLISECONDS_ON_ARC };
    if (path.parentNode.classList.contains("upward")) timing.direction = "reverse"; // it is drawn head first
    token.animate(frames, timing).onfinish = () => token.remove();
  }
}

function describe(track, net, time) {
  if (time < track.start) return "not yet started.";
  const held = net.places.flatMap((name, place) => {
    const count = track.counts[place];
    return count ? [count > 1 ? `${name} (${count})` : name] : [];
  });
  const list = held.slice(0, 12).join(", ") + (held.length > 12 ? ` and ${held.length - 12} more` : "");
  const last = track.done - 1;
  const fired = last < 0 ? "" : ` Last fired: ${net.transitions[routeOf(track, last)[0]] ?? "a token from outside"}, at ${figures(track.times[last], 5)}.`;
  return `${held.length ? `tokens in ${list}` : "no tokens"}.${fired}${time > track.end ? " The run has ended." : ""}`;
}

function start(figure) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const find = (selector) => figure.querySelector(selector);
  const [slider, play] = [find("input"), find(".play")];
  const diagrams = figure.querySelectorAll(".net svg");
  const span = data.end - data.start;
  let [now, frame] = [data.start, null];

  data.tracks.forEach((track, index) => {
    const line = add(find(".status"), "p");
    Object.assign(track, { index, marking: track.net === null ? null : markingOf(track), done: 0 });
    marker(add(line, "svg", { viewBox: "-6 -6 12 12", width: 11, height: 11 }), track, 4.5);
    add(line, "b", {}, ` ${track.label}${track.marking ? ": " : ""}`);
    track.status = add(line, "span", { class: "marking" });
  });
  const runs = data.tracks.filter((track) => track.marking);
  const views = Array.from(diagrams, (svg, net) => tokensOn(svg, runs.filter((track) => track.net === net)));
  const mapped = data.tracks.some((track) => track.path);
  if (mapped) views.push(plan(find(".plots"), data));
  for (let chart = 0; chart < Math.min(data.charts.length, mapped ? 1 : 3); chart++) {
    views.push(chooser(find(".plots"), chart, data, () => show(now)));
  }

  function show(time, moving = false) {
    now = Math.min(Math.max(time, data.start), data.end);
    slider.value = now;
    const decimals = Math.min(12, Math.max(0, 3 - Math.floor(Math.log10(span))));
    find(".clock").textContent = `t = ${now.toFixed(decimals)} ${data.timeUnit}`;
    for (const node of figure.querySelectorAll(".firing")) node.classList.remove("firing");
    for (const track of runs) {
      const [before, svg] = [track.done, diagrams[track.net]];
      track.done = passed(track.times, now);
      track.counts = now < track.start ? track.initial.map(() => 0) : track.marking(track.done);
      track.status.textContent = describe(track, data.nets[track.net], now);
      if (track.done) svg.querySelector(`g.transition.t${routeOf(track, track.done - 1)[0]}`)?.classList.add("firing");
      if (moving) for (let firing = Math.max(before, track.done - 3); firing < track.done; firing++) travel(svg, track, firing);
    }
    for (const view of views) view(now);
  }

  function pause() {
    cancelAnimationFrame(frame);
    frame = null;
    play.textContent = "Play";
  }

  play.addEventListener("click", () => {
    if (frame !== null) return pause();
    if (now >= data.end) show(data.start);
    play.textContent = "Pause";
    let previous = null;
    frame = requestAnimationFrame(function advance(clock) {
      const seconds = Math.min(0.25, (clock - (previous ?? clock)) / 1000);
      previous = clock;
      show(now + (seconds * find(".speed").value * span) / SECONDS_TO_PLAY, true);
      if (now >= data.end) pause();
      else frame = requestAnimationFrame(advance);
    });
  });
  const stops = [data.start, ...runs.flatMap((track) => track.times), data.end].sort((a, b) => a - b);
  find(".next").addEventListener("click", () => (pause(), show(stops.find((stop) => stop > now) ?? now, true)));
  find(".previous").addEventListener("click", () => (pause(), show(stops.findLast((stop) => stop < now) ?? now)));
  find(".closest")?.addEventListener("click", () => (pause(), show(data.closest)));
  // A browser rounds the slider's value, which must not keep it from its last firing.
  slider.addEventListener("input", () => show(slider.value > data.end - 1e-9 * span ? data.end : Number(slider.value)));
  // On paper nothing moves, so an untouched replay is printed at its most telling moment.
  let touched = false;
  for (const event of ["input", "click"]) figure.addEventListener(event, () => (touched = true));
  addEventListener("beforeprint", () => touched || show(data.closest ?? data.end));
  addEventListener("afterprint", () => touched || show(data.start));
  show(now);
}

document.querySelectorAll("figure.replay").forEach(start);
