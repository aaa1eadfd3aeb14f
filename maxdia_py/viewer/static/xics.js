// One precursor in one run: fragment XICs, MS1 XICs and the mirror plot, side by side.
import { BLUE, GREY, PALETTE, SOFT, axis, greatest, layout, note, plain } from "./plotting.js";

const ISOTOPE_COLOURS = ["#1d2733", "#6b7a8d", "#aeb8c4"];
const DOMAINS = [[0, 0.335], [0.39, 0.625], [0.675, 1]];
const MARGIN = { l: 54, r: 8, t: 24, b: 36 };
const LABEL_HEIGHT = 0.17, LABELS_ACROSS = 11;

// The strongest library fragments have a colour, the same in their XIC and in the mirror plot.
const ionColour = (rank) => PALETTE[rank] ?? GREY;

export function xics(data) {
  if (data.problem) return { ...spectrum(data), problem: data.problem };
  const minutes = (data.fragments[0] ?? data.isotopes[0])?.minutes ?? [0, 1];
  const range = [minutes[0], minutes.at(-1)];
  const panels = [
    chromatograms("", "Fragments", data.fragments.slice(0, PALETTE.length), ionColour, data.limits, range),
    chromatograms("2", "MS1", data.isotopes, (rank) => ISOTOPE_COLOURS[rank], data.limits, range),
    mirror("3", data),
  ];
  panels.forEach((panel, at) => (panel.x.domain = DOMAINS[at]));
  return joined(panels);
}

export function spectrum(data) {
  return joined([mirror("", data)]);
}

function joined(panels) {
  const all = (part) => panels.flatMap((panel) => panel[part] ?? []);
  const axes = panels.flatMap(({ id, x, y }) => [
    [`xaxis${id}`, { ...x, anchor: `y${id}`, automargin: false }],
    [`yaxis${id}`, { ...y, anchor: `x${id}`, automargin: false }],
  ]);
  const parts = { shapes: all("shapes"), annotations: all("annotations"), margin: MARGIN };
  return { traces: all("traces"), layout: layout({ ...Object.fromEntries(axes), ...parts }) };
}

function inPanel(id, text, x, y, more) {
  return note(text, x, y, { xref: `x${id} domain`, yref: `y${id} domain`, ...more });
}

function heading(id, text) {
  return inPanel(id, text, 0, 1.02, { xanchor: "left", yanchor: "bottom" });
}

function chromatograms(id, title, lines, colour, limits, range) {
  const traces = lines.map(({ ion, minutes, intensity }, rank) => ({
    mode: "lines", xaxis: `x${id}`, yaxis: `y${id}`, x: minutes, y: intensity,
    line: { color: colour(rank), width: 1.4 }, hovertemplate: `${plain(ion)}<br>%{x:.3f} min<br>%{y:.3e}<extra></extra>`,
  })).reverse();
  const key = lines.map(({ ion }, rank) => `<span style="color:${colour(rank)}">${plain(ion)}</span>`);
  const top = greatest(lines.flatMap(({ intensity }) => intensity));
  return {
    id, traces,
    x: axis("Retention time [min]", { range, nticks: 6, exponentformat: "none" }),
    y: axis("", { range: [0, 1.05 * (top || 1)], nticks: 5, showticklabels: top > 0 }),
    annotations: [
      heading(id, `<b>${title}</b>  ${key.join("  ")}`),
      ...(top ? [] : [inPanel(id, lines.length ? "no signal" : "no scans", 0.5, 0.5)]),
    ],
    shapes: limits && {
      type: "rect", layer: "below", xref: `x${id}`, yref: `y${id} domain`, x0: limits[0], x1: limits[1], y0: 0, y1: 1,
      fillcolor: `${BLUE}14`, line: { width: 0 },
    },
  };
}

// Bars, as one trace of them can have many colours.
function mirror(id, { library, observed, observedIn }) {
  const sums = library.ions.map((ion) => observed[ion] ?? 0), top = greatest(sums);
  const heights = sums.map((sum) => sum / (top || 1)), colours = library.ions.map((_, rank) => ionColour(rank));
  const low = Math.min(...library.mz), high = Math.max(...library.mz), span = Math.max(high - low, 100);
  const sticks = {
    type: "bar", xaxis: `x${id}`, yaxis: `y${id}`, x: library.mz, width: span / 170, marker: { color: colours },
    base: library.intensity.map((value) => -value), y: heights.map((height, at) => height + library.intensity[at]),
    hovertext: library.ions.map((ion, at) => `${plain(ion)}, m/z ${library.mz[at].toFixed(4)}` +
      `<br>observed ${heights[at].toFixed(2)}<br>library ${library.intensity[at].toFixed(2)}`),
    hoverinfo: "text",
  };
  const mz = library.mz.slice(0, PALETTE.length);
  const labels = {
    mode: "text", xaxis: `x${id}`, yaxis: `y${id}`, x: mz, y: apart(mz, heights, span / LABELS_ACROSS),
    text: library.ions.map(plain), textposition: "top center", textfont: { color: colours, size: 10 },
    hoverinfo: "skip", cliponaxis: false,
  };
  const side = (text, y) => inPanel(id, text, 0, y, { xanchor: "right", yanchor: "middle", textangle: -90 });
  return {
    id, traces: [sticks, labels],
    x: axis("m/z", { range: [low - 0.06 * span, high + 0.06 * span], exponentformat: "none" }),
    y: { range: [-1.05, 1.25], showticklabels: false, showgrid: false, zerolinecolor: SOFT, fixedrange: true },
    annotations: [
      heading(id, `<b>Mirror plot</b>  ${top ? plain(observedIn ?? "") : "library only"}`),
      side("observed", 0.72), side("library", 0.22),
    ],
  };
}

// Heights at which labels of this width do not cover one another.
function apart(x, y, width) {
  const heights = [];
  for (const label of [...x.keys()].sort((a, b) => y[a] - y[b])) {
    const beside = heights.filter((_, other) => Math.abs(x[other] - x[label]) < width);
    heights[label] = Math.max(y[label], ...beside.map((height) => height + LABEL_HEIGHT));
  }
  return heights;
}
