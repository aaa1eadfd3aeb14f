// The calibration of the chosen run.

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

function drawCalibration(run) {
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
