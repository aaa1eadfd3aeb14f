// One precursor in one run, side by side: fragment XICs, MS1 XICs, the mirror plot, and the XICs
// of the ions that decide its sites.
import { BLUE, GREY, PALETTE, SOFT, axis, greatest, layout, note, plain } from "./plotting.js";

const ISOTOPE_COLOURS = ["#1d2733", "#6b7a8d", "#a3aebb"];
const REPORTED_COLOURS = ["#17603f", "#2e9468", "#6fbf96"], OTHER_COLOURS = ["#9c2f19", "#d15a3f", "#e89a80"];
const DOMAINS = { 3: [[0, 0.335], [0.39, 0.625], [0.675, 1]], 4: [[0, 0.255], [0.31, 0.465], [0.5, 0.73], [0.765, 1]] };
const MARGIN = { l: 54, r: 8, t: 32, b: 36 };
const LABEL_HEIGHT = 0.17, LABELS_ACROSS = 10, LETTERS_IN_LINE = 58;

// The strongest library fragments have a colour, the same in their XIC and in the mirror plot.
const ionColour = (rank) => PALETTE[rank] ?? GREY;
const coloured = (lines, colours) => lines.slice(0, colours.length).map((line, at) => ({ ...line, colour: colours[at] }));

export function xics(data) {
  if (data.problem) return { ...spectrum(data), problem: data.problem };
  const minutes = (data.fragments[0] ?? data.isotopes[0])?.minutes ?? [0, 1];
  const span = { limits: data.limits, range: [minutes[0], minutes.at(-1)] };
  const panels = [
    chromatograms("", "Fragments", coloured(data.fragments, PALETTE), span),
    chromatograms("2", "MS1", coloured(data.isotopes, ISOTOPE_COLOURS), span),
    mirror("3", data),
  ];
  if (data.siteIons.length) panels.push(siteIons("4", data.siteIons, span));
  panels.forEach((panel, at) => (panel.x.domain = DOMAINS[panels.length][at]));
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
  return inPanel(id, text, 0, 1.02, { xanchor: "left", yanchor: "bottom", align: "left" });
}

function sideName(id, text, y) {
  return inPanel(id, text, 0, y, { xanchor: "right", yanchor: "middle", textangle: -90 });
}

// The names of the ions in their colours, after some words, in lines that fit a panel.
function key(words, lines) {
  let letters = words.length;
  return lines.reduce((text, { ion, colour }) => {
    const fits = (letters += ion.length + 2) <= LETTERS_IN_LINE;
    if (!fits) letters = ion.length;
    return `${text}${fits ? "  " : "<br>"}<span style="color:${colour}">${plain(ion)}</span>`;
  }, `<b>${plain(words)}</b>`);
}

function chromatograms(id, title, lines, { limits, range }) {
  const traces = lines.map(({ ion, minutes, intensity, colour, sign = 1 }) => ({
    mode: "lines", xaxis: `x${id}`, yaxis: `y${id}`, x: minutes, y: intensity.map((value) => sign * value),
    customdata: intensity, line: { color: colour, width: 1.4 },
    hovertemplate: `${plain(ion)}<br>%{x:.3f} min<br>%{customdata:.3e}<extra></extra>`,
  })).reverse();
  const top = greatest(lines.flatMap(({ intensity }) => intensity));
  return {
    id, traces,
    x: axis("Retention time [min]", { range, nticks: 6, exponentformat: "none" }),
    y: axis("", { range: [0, 1.05 * (top || 1)], nticks: 5, showticklabels: top > 0 }),
    annotations: [heading(id, key(title, lines)), ...(top ? [] : [inPanel(id, "no signal", 0.5, 0.6)])],
    shapes: limits && {
      type: "rect", layer: "below", xref: `x${id}`, yref: `y${id} domain`, x0: limits[0], x1: limits[1], y0: 0, y1: 1,
      fillcolor: `${BLUE}14`, line: { width: 0 },
    },
  };
}

// The strongest ions of the reported sites go up, and those of the neighbouring sites go down.
function siteIons(id, lines, span) {
  const seen = lines.filter(({ intensity }) => intensity.some(Boolean)).sort((a, b) => b.area - a.area);
  const side = (isReported, colours) => coloured(seen.filter(({ reported }) => reported === isReported), colours)
    .map((line) => ({ ...line, ion: `${line.ion} for ${line.site}`, sign: isReported ? 1 : -1 }));
  const [above, below] = [side(true, REPORTED_COLOURS), side(false, OTHER_COLOURS)];
  const panel = chromatograms(id, "", [...above, ...below], span), top = panel.y.range[1];
  const names = (own, y, yanchor) => inPanel(id, own.map((line) => key("", [line])).join("<br>"), 0, y,
    { xanchor: "left", yanchor, align: "left", font: { size: 10 } });
  panel.y = { range: [-top, top], showticklabels: false, showgrid: false, zerolinecolor: SOFT };
  panel.annotations.splice(0, 1, heading(id, "<b>Site-determining ions</b>"),
    names(above, 1, "top"), names(below, 0, "bottom"), sideName(id, "reported", 0.75), sideName(id, "other", 0.25));
  return panel;
}

// Bars, as one trace of them can have many colours.
function mirror(id, { library, observed, observedIn }) {
  const sums = library.ions.map((ion) => observed[ion] ?? 0), top = greatest(sums);
  const heights = sums.map((sum) => sum / (top || 1)), colours = library.ions.map((_, rank) => ionColour(rank));
  const low = Math.min(...library.mz), high = Math.max(...library.mz), span = Math.max(high - low, 100);
  const sticks = {
    type: "bar", xaxis: `x${id}`, yaxis: `y${id}`, x: library.mz, width: span / 170, marker: { color: colours, line: { width: 0 } },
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
  return {
    id, traces: [sticks, labels],
    x: axis("m/z", { range: [low - 0.06 * span, high + 0.06 * span], exponentformat: "none" }),
    y: { range: [-1.05, 1.25], showticklabels: false, showgrid: false, zerolinecolor: SOFT, fixedrange: true },
    annotations: [
      heading(id, `<b>Mirror plot</b>  ${top ? plain(observedIn ?? "") : "library only"}`),
      sideName(id, "observed", 0.72), sideName(id, "library", 0.22),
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
