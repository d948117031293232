byId("fold").onclick = () => {
  const open = byId("fold").textContent === "Show code";
  for (const code of all("details.code")) code.open = open;
  byId("fold").textContent = open ? "Hide code" : "Show code";
};

function ticks([low, high]) {
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough), first = Math.ceil(low / step);
  return Array.from({length: Math.floor(high / step) - first + 1}, (_, i) => +((first + i) * step).toPrecision(10));
}

function stroke(look, runs) {
  const pen = {stroke: look.colour, fill: "none"}, dashes = look.line === "dashed" ? "6 3" : "none";
  const d = runs.map((p, i) => p ? `${runs[i - 1] ? "L" : "M"}${p.map(v => v.toFixed(1))}` : "").join("");
  return [
    ...(look.line ? [make("path", {d, ...pen, "stroke-width": 2, "stroke-dasharray": dashes, class: "curve"})] : []),
    ...runs.filter(p => p && look.dots).map(([cx, cy]) => make("circle", {cx, cy, r: 2.5, ...pen})),
  ];
}

// Every frame has the same axes, so that what moves is the curve.
function limits(frames, panel, axis) {
  const panels = frames.map(frame => frame.panels[panel]).filter(Boolean);
  const values = panels.flatMap(p => p.lines.flatMap(line => line.points.filter(Boolean).map(point => point[axis])));
  const low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!values.length) return [0, 1];
  const margin = 0.04 * (high - low || 1);
  return [axis && panels.every(p => p.zero) ? 0 : low - margin, high + margin];
}

function drawPanel(frame, i, frames, width) {
  const [xs, ys] = [0, 1].map(axis => limits(frames, i, axis)), height = Math.min(0.75 * width, 380);
  const [left, right, top, foot] = [62, width - 12, 24, height - 42];
  const x = v => left + (v - xs[0]) / (xs[1] - xs[0]) * (right - left);
  const y = v => foot - (v - ys[0]) / (ys[1] - ys[0]) * (foot - top);
  const text = (words, at, anchor, more) => make("text", {x: at[0], y: at[1], "text-anchor": anchor, ...more}, `${words}`);
  return make("svg", {viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${frame.y} by ${frame.x}`},
    ...ticks(ys).flatMap(v => [make("path", {d: `M${left},${y(v)}H${right}`, stroke: "#e4e4e4"}), text(v, [left - 6, y(v) + 4], "end")]),
    ...ticks(xs).map(v => text(v, [x(v), foot + 17], "middle")),
    make("path", {d: `M${left},${top}V${foot}H${right}`, stroke: "#555", fill: "none"}),
    text(frame.panels[i].title, [left, 15], "start", {"font-weight": "bold"}),
    text(frame.x, [(left + right) / 2, height - 6], "middle"),
    text(frame.y, [-(top + foot) / 2, 15], "middle", {transform: "rotate(-90)"}),
    ...frame.panels[i].lines.flatMap(line => stroke(line, line.points.map(p => p && [x(p[0]), y(p[1])]))));
}

// Frames vary one slider at a time, so moving one sends the others back to their start.
for (const box of all(".explorer")) {
  const {sliders, source} = JSON.parse(box.dataset.frames), frames = sliders.flatMap(slider => slider.frames);
  const key = make("div", {class: "key"}), panels = make("div", {class: "panels"});
  const rows = sliders.map(slider => make("label", {}, slider.name,
    make("input", {type: "range", min: 0, max: slider.values.length - 1, value: slider.start}), make("output")));
  function show(moved) {
    for (const [i, row] of rows.entries()) {
      const [input, output] = row.children;
      if (i !== moved) input.value = sliders[i].start;
      output.value = sliders[i].values[input.value];
    }
    const frame = sliders[moved].frames[rows[moved].children[0].value];
    const width = Math.max(box.clientWidth / (frame.panels.length > 1 && box.clientWidth > 600 ? 2 : 1), 320);
    key.replaceChildren(...frame.legend.map(look => make("span", {},
      make("svg", {width: 34, height: 10}, ...stroke(look, look.line ? [[3, 5], [29, 5]] : [[16, 5]])), look.label)));
    panels.replaceChildren(...frame.panels.map((_, i) => drawPanel(frame, i, frames, width)));
  }
  rows.forEach((row, i) => { row.oninput = () => show(i); });
  const kind = source.startsWith("SIMULATED") ? "source simulated" : "source";
  box.replaceChildren(...rows, key, panels, make("p", {class: kind}, source));
  show(0);
}
