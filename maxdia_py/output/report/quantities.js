// Missing values, CVs, the PCA and the correlation between experiments.

// Large matrices arrive as little-endian 16-bit integers, the lowest of which means "missing".
function unpacked({ bytes, scale }) {
  const view = new DataView(Uint8Array.from(atob(bytes), (letter) => letter.charCodeAt(0)).buffer);
  return Float32Array.from({ length: view.byteLength / 2 }, (_, at) => {
    const value = view.getInt16(2 * at, true);
    return value === -32768 ? NaN : value / scale;
  });
}

function drawCompleteness() {
  const parent = emptied("completeness");
  const [{ experiments, presence }, { missing, variation }] = [data, data.quantities];
  const gaps = new Chart(parent, {
    title: "Missing protein quantities", names: experiments.map(({ short }) => short), y: fromZero(missing),
    yLabel: "% of protein groups",
  });
  missing.forEach((share, at) => gaps.bar(at, 0, share, COLOURS.blue, `${experiments[at].name}: ${share} %`));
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
  const names = data.quantities.correlated.map((at) => data.experiments[at].short);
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
  const names = data.quantities.correlated.map((at) => data.experiments[at].short);
  const count = names.length;
  const [values, logs] = [data.quantities.correlation, data.quantities.logs].map(unpacked);
  if (count < 2 || !values.some(Number.isFinite)) return note(parent, "Correlations need quantities in two or more experiments.");
  const sorted = values.filter(Number.isFinite).sort();
  const lowest = Math.min(0.99, Math.floor(100 * sorted[Math.floor(sorted.length / 1000)]) / 100);
  const [left, top, side] = [130, 8, 360];
  const legend = { [`≤ ${lowest.toFixed(2)}`]: "#e4eefa", "1.00": "#1454a0", "too few shared": "#cdcdcd" };
  const svg = figure(parent, count < data.experiments.length ? `${count} evenly spread experiments` : "All pairs", 550, top + side + 24, legend);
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

function drawComponents() {
  const parent = emptied("components");
  const found = data.quantities.components;
  if (!found) return note(parent, "A PCA needs protein quantities in three or more experiments.");
  for (let second = 1; second < found.scores.length; second++) {
    const [xs, ys] = [found.scores[0], found.scores[second]];
    const [xLabel, yLabel] = [0, second].map((at) => `PC${at + 1} (${found.explained[at]} % of the variance)`);
    // About one scale on both axes, so that a small component does not look like a large one.
    const x = padded(extent(xs), 0.12);
    const y = padded(extent(ys, [-0.17, 0.17].map((share) => share * (x[1] - x[0]))), 0.12);
    const chart = new Chart(parent, {
      title: `PC${second + 1} against PC1`, legend: conditionLegend(), x, y, xLabel, yLabel,
    });
    found.experiments.forEach((index, at) => {
      const experiment = data.experiments[index];
      const hint = [experiment.name, data.conditions[experiment.condition]].filter(Boolean).join(", ");
      chart.marker(xs[at], ys[at], conditionColour(experiment), hint, xs.length > 60 ? 3 : 4.5);
      if (xs.length <= 12) chart.tag(xs[at], ys[at], shortened(experiment.short, 16));
    });
  }
  const others = data.experiments.filter((_, at) => !found.experiments.includes(at)).map(({ short }) => short);
  const leftOut = others.length ? ` Left out for having too few quantities: ${others.join(", ")}.` : "";
  document.getElementById("components-basis").textContent = `It uses ${formatted(found.proteins)} protein groups.${leftOut}`;
}
