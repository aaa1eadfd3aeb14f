// The channels of a labelled search.

// One colour for each of `kinds`. `valuesOf` gives a run's value for each.
function drawByKind(parent, title, yLabel, kinds, valuesOf, range) {
  const runs = runsInOrder();
  const chart = new Chart(parent, {
    title, yLabel, names: runs.map((run) => run.short), y: range(runs.map(valuesOf)),
    legend: kinds.map((kind, at) => [kind, PALETTE[at % PALETTE.length]]),
  });
  runs.forEach((run, at) => valuesOf(run).forEach((value, kind) => {
    if (!Number.isFinite(value)) return;
    const x = at + 0.35 + (0.3 * (kind + 0.5)) / kinds.length;
    const hint = hintOf(run, `${kinds[kind]} ${formatted(value)}`);
    leadsToRun(chart.marker(x, value, PALETTE[kind % PALETTE.length], hint, runs.length > 60 ? 2 : 4), data.order[at]);
  }));
}

function drawChannels() {
  const parent = emptied("channel-charts");
  drawByKind(parent, "Precursors quantified in each channel", "precursors", data.channels.names, (run) => run.channels.precursors, fromZero);
  drawByKind(parent, "Median ratio of the channels", "log2 ratio", data.channels.ratios,
    (run) => run.channels.ratios.map((ratio) => ratio?.median), (values) => padded(extent(values, [-0.5, 0.5]), 0.1));
}

function drawRatios(run) {
  const parent = emptied("ratios");
  run.channels.ratios.forEach((ratio, pair) => {
    const name = data.channels.ratios[pair];
    if (!ratio) return note(parent, `No precursor has a ratio ${name} in this run.`);
    const { median, range: [low, high], counts } = ratio;
    const chart = new Chart(parent, {
      title: `${name}, median ${median}`, x: [low, high], y: fromZero(counts), xLabel: "log2 ratio", yLabel: "precursors", wholeY: true,
    });
    const edges = [...counts, 0].map((_, at) => low + (at * (high - low)) / counts.length);
    chart.histogram(edges, counts, PALETTE[pair % PALETTE.length]);
  });
}
