const data = JSON.parse(document.getElementById("data").textContent);
const runChoice = document.getElementById("run-choice");

function emptied(id) {
  const node = document.getElementById(id);
  node.replaceChildren();
  return node;
}

// Large matrices arrive as little-endian 16-bit integers, the lowest of which means "missing".
function unpacked({ bytes, scale }) {
  const view = new DataView(Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0)).buffer);
  return Float32Array.from({ length: view.byteLength / 2 }, (_, at) => {
    const value = view.getInt16(2 * at, true);
    return value === -32768 ? NaN : value / scale;
  });
}

function drawIdentifications() {
  const parent = emptied("identifications");
  const names = data.runs.map((run) => run.name);
  const precursors = new Chart(parent, {
    title: "Precursors", names, wholeY: true,
    y: fromZero(data.runs.map((run) => run.precursors + run.transferred)),
    legend: { identified: COLOURS.blue, transferred: COLOURS.pale },
  });
  const groups = new Chart(parent, {
    title: "Protein groups", names, wholeY: true, y: fromZero(data.runs.map((run) => run.groups)),
  });
  data.runs.forEach((run, at) => {
    const colour = run.flagged ? COLOURS.amber : COLOURS.blue;
    const hint = (count) => `${run.name}: ${formatted(count)}`;
    for (const bar of [
      precursors.bar(at, 0, run.precursors, colour, hint(run.precursors)),
      precursors.bar(at, run.precursors, run.precursors + run.transferred, COLOURS.pale, hint(run.transferred)),
      groups.bar(at, 0, run.groups, colour, hint(run.groups)),
    ]) {
      bar.classList.add("clickable");
      bar.onclick = () => {
        showRun(at);
        document.getElementById("calibration").scrollIntoView();
      };
    }
  });
}

function drawRounds(run) {
  const parent = emptied("rounds");
  if (!run.rounds.length) note(parent, "This run has no bootstrap rounds.");
  const reached = run.rounds.map(({ edges, targets, decoys }) =>
    edges.filter((_, at) => targets[at] || decoys[at] || targets[at - 1] || decoys[at - 1]));
  const scores = extent(reached);
  run.rounds.forEach(({ name, edges, targets, decoys }, at) => {
    const chart = new Chart(parent, {
      title: `${at + 1}. ${name}`, legend: { targets: COLOURS.blue, decoys: COLOURS.red },
      x: scores, y: fromZero(targets, decoys), xLabel: "score", yLabel: "matches (root scale)", rootY: true,
    });
    chart.histogram(edges, targets, COLOURS.blue);
    chart.histogram(edges, decoys, COLOURS.red);
  });
}

function drawMassErrors(parent, kind, errors) {
  const legend = { before: COLOURS.amber, after: COLOURS.blue };
  const spread = new Chart(parent, {
    title: `${kind} mass error`, legend, x: extent(errors.edges),
    y: fromZero(errors.before, errors.after), xLabel: "error (ppm)", yLabel: "precursors", wholeY: true,
  });
  for (const stage in legend) spread.histogram(errors.edges, errors[stage], legend[stage]);
  for (const [axis, xLabel] of [["mz", "precursor m/z"], ["time", "retention time (min)"]]) {
    const trend = errors[axis];
    const reach = 1.2 * extent(1, [trend.before, trend.after].flat(2).map(Math.abs))[1];
    const chart = new Chart(parent, {
      title: `Over ${axis === "mz" ? "m/z" : "time"}`, legend, x: extent(trend.x), y: [-reach, reach],
      xLabel, yLabel: "error (ppm)",
    });
    for (const stage in legend) {
      const [lower, median, upper] = trend[stage];
      chart.band(trend.x, lower, upper, legend[stage]);
      chart.line(trend.x, median, legend[stage]);
    }
  }
}

function drawAlignment(parent, title, xLabel, unit, { x, y, deviation, fit }) {
  const range = extent(x, fit ? fit.x : []);
  const chart = new Chart(parent, {
    title, x: range, y: extent(y, fit ? fit.y : []), xLabel, yLabel: `observed (${unit})`,
  });
  if (!fit) {
    chart.dots(x, y, COLOURS.blue);
    return note(parent, "No alignment could be fitted.");
  }
  const [lows, highs] = [-1, 1].map((side) => fit.tolerance.map((width) => side * width));
  const aroundFit = (offsets) => offsets.map((offset, at) => fit.y[at] + offset);
  chart.band(fit.x, aroundFit(lows), aroundFit(highs), COLOURS.amber);
  chart.dots(x, y, COLOURS.blue);
  chart.line(fit.x, fit.y, COLOURS.amber);
  const reach = 1.3 * extent(highs)[1];
  const residuals = new Chart(parent, {
    title: "Deviation from the fit", legend: { tolerance: COLOURS.amber },
    x: range, y: [-reach, reach], xLabel, yLabel: `deviation (${unit})`,
  });
  residuals.band(fit.x, lows, highs, COLOURS.amber);
  for (const side of [lows, highs]) residuals.line(fit.x, side, COLOURS.amber, true);
  residuals.dots(x, deviation, COLOURS.blue);
}

function showRun(index) {
  runChoice.selectedIndex = (index + data.runs.length) % data.runs.length;
  const run = data.runs[runChoice.selectedIndex];
  drawRounds(run);
  const masses = emptied("masses");
  if (run.precursorMass) drawMassErrors(masses, "Precursor", run.precursorMass);
  if (run.fragmentMass) drawMassErrors(masses, "Fragment", run.fragmentMass);
  if (!masses.children.length) note(masses, "Nothing was identified in this run.");
  const alignments = emptied("alignments");
  if (run.retention) drawAlignment(alignments, "Retention time", "library retention time", "min", run.retention);
  if (run.mobility) drawAlignment(alignments, "Ion mobility", "library 1/K0", "1/K0", run.mobility);
  if (!alignments.children.length) note(alignments, "There is nothing to align in this run.");
}

function drawImportance() {
  const parent = emptied("importance");
  if (!data.importance.length) return note(parent, "This way of ranking matches gives no importance to single features.");
  const rows = Math.ceil(data.importance.length / 2);
  const most = data.importance[0][1] || 1;
  for (let start = 0; start < data.importance.length; start += rows) {
    const svg = figure(parent, start ? "Continued" : "Share of the total", 550, 18 * rows + 6);
    data.importance.slice(start, start + rows).forEach(([name, share], at) => {
      const [y, width] = [18 * at + 6, (290 * share) / most];
      add(svg, "text", { x: 205, y: y + 10, "text-anchor": "end" }, shortened(name, 37));
      add(svg, "rect", { x: 212, y, width, height: 13, fill: COLOURS.blue });
      add(svg, "text", { x: 217 + width, y: y + 10 }, `${(100 * share).toFixed(1)} %`);
    });
  }
}

function drawCompleteness() {
  const parent = emptied("completeness");
  const { experiments, missing, presence, variation } = data.quantities;
  const gaps = new Chart(parent, {
    title: "Missing protein quantities", names: experiments, y: fromZero(missing),
    xLabel: "experiment", yLabel: "% of protein groups",
  });
  missing.forEach((share, at) => gaps.bar(at, 0, share, COLOURS.blue, `${experiments[at]}: ${share} %`));
  const step = Math.ceil(presence.length / 25);
  const starts = [...presence.keys()].filter((at) => at % step === 0);
  const counts = starts.map((at) => presence.slice(at, at + step).reduce((a, b) => a + b));
  const names = starts.map((at) => (step > 1 ? `${at + 1}–${Math.min(at + step, presence.length)}` : `${at + 1}`));
  const seen = new Chart(parent, {
    title: "Completeness of precursors", names, y: fromZero(counts),
    xLabel: "runs with a quantity", yLabel: "precursors", wholeY: true,
  });
  counts.forEach((count, at) => seen.bar(at, 0, count, COLOURS.blue, `${formatted(count)} in ${names[at]} runs`));
  if (!variation) return note(parent, "CVs need quantities in two or more experiments.");
  const spread = new Chart(parent, {
    title: `Protein CVs, median ${variation.median} %`, x: extent(variation.edges),
    y: fromZero(variation.counts), xLabel: "CV (%); the last bin holds all above", yLabel: "values", wholeY: true,
  });
  spread.histogram(variation.edges, variation.counts, COLOURS.blue);
}

function heatImage(values, count, lowest) {
  const canvas = Object.assign(document.createElement("canvas"), { width: count, height: count });
  const pixels = new ImageData(count, count);
  values.forEach((value, at) => {
    const share = Math.max(0, (value - lowest) / (1 - lowest));
    const blend = (from, to) => from + share * (to - from);
    pixels.data.set(Number.isNaN(value) ? [205, 205, 205, 255] : [blend(240, 20), blend(246, 84), blend(253, 160), 255], 4 * at);
  });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas.toDataURL();
}

function drawPair(parent, logs, first, second, correlation) {
  const names = data.quantities.experiments;
  const length = logs.length / names.length;
  const [xs, ys] = [first, second].map((at) => [...logs.subarray(at * length, (at + 1) * length)]);
  const inBoth = (_, at) => Number.isFinite(xs[at] + ys[at]);
  parent.children[1]?.remove();
  const [xLabel, yLabel] = [first, second].map((at) => `${shortened(names[at], 29)} (log2)`);
  const title = Number.isNaN(correlation) ? "Too few shared proteins" : `r = ${correlation.toFixed(3)}`;
  const range = extent(xs, ys);
  const chart = new Chart(parent, { title, x: range, y: range, xLabel, yLabel });
  chart.line(range, range, COLOURS.grey, true);
  chart.dots(xs.filter(inBoth), ys.filter(inBoth), COLOURS.blue);
}

function drawCorrelation() {
  const parent = emptied("correlation");
  const names = data.quantities.experiments;
  const count = names.length;
  const [values, logs] = [data.quantities.correlation, data.quantities.logs].map(unpacked);
  if (count < 2 || !values.some(Number.isFinite)) return note(parent, "Correlations need quantities in two or more experiments.");
  const sorted = values.filter(Number.isFinite).sort();
  const lowest = Math.min(0.99, Math.floor(100 * sorted[Math.floor(sorted.length / 1000)]) / 100);
  const [left, top, side] = [130, 8, 360];
  const legend = { [`≤ ${lowest.toFixed(2)}`]: "#e4eefa", "1.00": "#1454a0", "too few shared": "#cdcdcd" };
  const svg = figure(parent, "All pairs", 550, top + side + 24, legend);
  const href = heatImage(values, count, lowest);
  const image = add(svg, "image", { x: left, y: top, width: side, height: side, href, class: "clickable" });
  const middle = (at) => ((at + 0.5) * side) / count;
  for (let at = 0; at < count; at += Math.ceil(count / 28)) {
    add(svg, "text", { x: left - 6, y: top + middle(at) + 4, "text-anchor": "end" }, shortened(names[at], 19));
  }
  if (count <= 8) values.forEach((value, at) => {
    const [row, column] = [Math.floor(at / count), at % count];
    const place = { x: left + middle(column), "text-anchor": "middle", "pointer-events": "none" };
    if (!row) add(svg, "text", { ...place, y: top + side + 14 }, shortened(names[column], Math.floor(56 / count)));
    const style = `fill:${value > (1 + lowest) / 2 ? "#fff" : "#1d2733"}`;
    if (!Number.isNaN(value)) add(svg, "text", { ...place, y: top + middle(row) + 4, style }, value.toFixed(3));
  });
  const hint = add(image, "title");
  const cellUnder = ({ clientX, clientY }) => {
    const box = image.getBoundingClientRect();
    const shares = [(clientY - box.top) / box.height, (clientX - box.left) / box.width];
    return shares.map((share) => Math.max(0, Math.min(count - 1, Math.floor(share * count))));
  };
  const showPair = ([row, column]) => drawPair(parent, logs, column, row, values[row * count + column]);
  image.onmousemove = (event) => { hint.textContent = cellUnder(event).map((at) => names[at]).join(" and "); };
  image.onclick = (event) => showPair(cellUnder(event));
  showPair([1, 0]);
}

for (const run of data.runs) add(runChoice, "option", {}, run.flagged ? `${run.name} (flagged)` : run.name);
runChoice.onchange = () => showRun(runChoice.selectedIndex);
document.getElementById("previous-run").onclick = () => showRun(runChoice.selectedIndex - 1);
document.getElementById("next-run").onclick = () => showRun(runChoice.selectedIndex + 1);
document.querySelectorAll("#run-rows a").forEach((link, at) => { link.onclick = () => showRun(at); });
drawIdentifications();
showRun(0);
drawImportance();
drawCompleteness();
drawCorrelation();
