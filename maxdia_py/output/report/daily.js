// What a facility checks each day: counts, trends over the runs, and each run along its gradient.

function drawIdentifications() {
  const parent = emptied("identifications");
  const names = data.runs.map((run) => run.short);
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
    leadsToRun(precursors.bar(at, 0, run.precursors, colour, hint(run.precursors)), at);
    leadsToRun(precursors.bar(at, run.precursors, run.precursors + run.transferred, COLOURS.pale, hint(run.transferred)), at);
    leadsToRun(groups.bar(at, 0, run.groups, colour, hint(run.groups)), at);
  });
}

function runsInOrder() {
  return data.order.map((index) => data.runs[index]);
}

function hintOf(run, value) {
  return `${run.name}${run.started && ` (${run.started})`}: ${value}`;
}

// `range` turns the values into the limits of the axis.
function drawTrend(parent, title, yLabel, valueOf, range = fromZero) {
  const runs = runsInOrder();
  const values = runs.map(valueOf);
  const known = values.filter(Number.isFinite).sort((a, b) => a - b);
  if (!known.length) return;
  const chart = new Chart(parent, { title, names: runs.map((run) => run.short), y: range(known), yLabel });
  const median = (known[(known.length - 1) >> 1] + known[known.length >> 1]) / 2;
  chart.line([0, runs.length], [median, median], COLOURS.grey, true);
  runs.forEach((run, at) => {
    if (!Number.isFinite(values[at])) return;
    const colour = conditionColour(data.experiments[run.experiment]);
    const radius = runs.length > 60 ? 2 : 3.5;
    leadsToRun(chart.marker(at + 0.5, values[at], colour, hintOf(run, formatted(values[at])), radius), data.order[at]);
  });
}

function drawShares(parent, title, classes, sharesOf) {
  const runs = runsInOrder();
  const used = [...classes.keys()].filter((kind) => runs.some((run) => sharesOf(run)?.[kind]));
  if (!used.length) return;
  const chart = new Chart(parent, {
    title, names: runs.map((run) => run.short), y: [0, 100], yLabel: "% of precursors",
    legend: used.map((kind) => [classes[kind], SHADES[kind]]),
  });
  runs.forEach((run, at) => {
    let below = 0;
    sharesOf(run)?.forEach((share, kind) => {
      if (share) leadsToRun(chart.bar(at, below, (below += share), SHADES[kind], hintOf(run, `${share} % with ${classes[kind]}`)), data.order[at]);
    });
  });
}

function drawTrends() {
  const parent = emptied("trend-charts");
  keys(emptied("trend-legend"), conditionLegend());
  const aroundZero = (values) => [-1.2, 1.2].map((side) => side * extent(1, values.map(Math.abs))[1]);
  const aroundMiddle = (values) => padded(extent(values.map((value) => [0.98 * value, 1.02 * value])), 0.05);
  drawTrend(parent, "Identified precursors", "precursors", (run) => run.precursors);
  drawTrend(parent, "Identified protein groups", "protein groups", (run) => run.groups);
  drawTrend(parent, "Total ion current (TIC)", "area (intensity × s)", (run) => run.current);
  drawTrend(parent, "Peak width (FWHM)", "median (s)", (run) => run.width);
  drawTrend(parent, "Points per peak", "fragment scans, median", (run) => run.points);
  drawTrend(parent, "Retention time of the middle precursor", "min", (run) => run.middleMinutes, aroundMiddle);
  drawTrend(parent, "Precursor mass error before recalibration", "median (ppm)", (run) => run.precursorPpm, aroundZero);
  drawTrend(parent, "Fragment mass error before recalibration", "median (ppm)", (run) => run.fragmentPpm, aroundZero);
  drawTrend(parent, "Normalisation factor", "factor", (run) => run.normalisation);
  drawShares(parent, "Charges", ["1+", "2+", "3+", "4+", "≥ 5+"], (run) => run.charges);
  drawShares(parent, "Missed cleavages", ["0", "1", "≥ 2"], (run) => run.missedCleavages);
  drawTrend(parent, "Contaminants", "% of intensity", (run) => run.contaminants);
}

// The chosen run over all others. `curveOf` gives a run's { x, y }, or nothing.
function drawOverlay(parent, chosen, title, yLabel, curveOf) {
  const curves = data.runs.map((run) => run.details && curveOf(run.details));
  if (!curves.some((curve) => curve?.x.length)) return;
  const chart = new Chart(parent, {
    title, x: extent(data.runs.map((run) => run.details?.minutes)), y: fromZero(curves.map((curve) => curve?.y ?? [])),
    xLabel: "retention time (min)", yLabel,
    legend: data.runs.length > 1 ? { "this run": COLOURS.blue, "other runs": COLOURS.faint } : {},
  });
  data.runs.forEach((run, at) => {
    if (run === chosen || !curves[at]?.x.length) return;
    const line = chart.line(curves[at].x, curves[at].y, COLOURS.faint);
    line.setAttribute("stroke-width", 1);
    add(line, "title", {}, run.name);
    leadsToRun(line, at);
  });
  const own = curves[data.runs.indexOf(chosen)];
  if (own) chart.line(own.x, own.y, COLOURS.blue);
}

function drawGradient(chosen) {
  const parent = emptied("gradient");
  const overTime = ({ minutes: [first, last] }, y) => ({ x: y.map((_, at) => first + ((at + 0.5) * (last - first)) / y.length), y });
  for (const level of ["ms1", "ms2"]) {
    drawOverlay(parent, chosen, `Total ion current (TIC), ${level.toUpperCase()}`, "intensity", (run) =>
      run[level] && overTime(run, run[level].shape.map((share) => (share * run[level].highest) / 1000)));
  }
  drawOverlay(parent, chosen, "Identifications along the gradient", "precursors per minute", (run) => {
    const minutes = (run.minutes[1] - run.minutes[0]) / run.alongGradient.length;
    return minutes ? overTime(run, run.alongGradient.map((count) => count / minutes)) : null;
  });
  drawOverlay(parent, chosen, "Peak width along the gradient", "FWHM, median (s)", (run) => run.widths);
}
