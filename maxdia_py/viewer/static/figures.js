// Each exported function turns a figure's data into Plotly's traces and layout. `link` gives the
// address to which a point leads, `zoomed` the traces for other ranges of the axes, and
// `extraHeight` the pixels that it needs beyond those of viewer.css.
import {
  BLUE, GREY, INK, PALETTE, RED, axis, colourOf, cut, greatest, heightOfNames, layout, namedAxis, pick, placesWhere, plain,
} from "./plotting.js";

export { volcano } from "./volcano.js";
export { spectrum, xics } from "./xics.js";

const MOST_BARS = 60;

function median(values) {
  const sorted = values.toSorted((a, b) => a - b), middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function bars(data) {
  const coloured = data.conditions.length <= PALETTE.length;
  const sets = coloured ? data.conditions : [""];
  const traces = sets.map((name, number) => {
    const x = placesWhere(data.condition, (own) => !coloured || own === number);
    const color = colourOf(number);
    const look = data.names.length > MOST_BARS
      ? { mode: "markers", marker: { color, size: 4 } } : { type: "bar", width: 0.7, marker: { color } };
    return {
      ...look, name: cut(name), x, y: pick(data.values, x), hovertext: pick(data.names, x).map(plain),
      hovertemplate: "%{hovertext}<br>%{y:.3e}<extra></extra>",
    };
  });
  return {
    traces, extraHeight: heightOfNames(data.labels),
    layout: layout({
      xaxis: namedAxis(data.labels), barmode: "overlay", showlegend: coloured && sets.length < data.names.length,
      yaxis: axis("", { showgrid: true, showline: false, ticks: "", rangemode: "tozero" }),
    }),
    link: data.address && (({ x }) => {
      const run = Math.floor(x / data.channels);
      return `${data.address}&page=${Math.floor(run / data.runsOnPage) + 1}#run-${run}`;
    }),
  };
}

export function conditions(data) {
  const found = placesWhere(data.values, (value) => value > 0);
  const members = data.conditions.map((_, number) => found.filter((at) => data.condition[at] === number));
  const logs = data.values.map(Math.log2), order = members.flat();
  const spread = (places, number) => places.map((_, at) => number + 0.4 * ((at + 0.5) / places.length - 0.5));
  const medians = members.map((places) => (places.length ? median(pick(logs, places)) : null));
  const low = Math.min(...pick(logs, found)), high = Math.max(...pick(logs, found));
  const margin = Math.max(0.1 * (high - low), (1.5 - (high - low)) / 2); // noise must not look like change
  const points = {
    mode: "markers", x: members.flatMap(spread), y: pick(logs, order), hovertext: pick(data.names, order).map(plain),
    marker: { size: found.length > 100 ? 4 : 9, opacity: 0.85, color: pick(data.condition, order).map(colourOf) },
    hovertemplate: "%{hovertext}<br>%{y:.2f}<extra></extra>",
  };
  const lines = {
    mode: "lines", line: { color: INK, width: 1.5 }, hoverinfo: "skip",
    x: medians.flatMap((_, number) => [number - 0.28, number + 0.28, null]),
    y: medians.flatMap((value) => [value, value, null]),
  };
  const range = found.length ? [low - margin, high + margin] : undefined;
  return {
    traces: [points, lines], extraHeight: heightOfNames(data.conditions),
    layout: layout({ xaxis: namedAxis(data.conditions), yaxis: axis(`log2 ${data.quantity}`, { showgrid: true, range }) }),
  };
}

export function coverage({ length, bars: peptides, sites }) {
  const traces = Object.entries({ unique: BLUE, razor: "#7fb0e3", shared: GREY }).map(([kind, color]) => {
    const own = peptides.filter((peptide) => peptide.kind === kind);
    return {
      type: "bar", orientation: "h", name: kind, width: 0.8, marker: { color, line: { color: "#fff", width: 1 } },
      base: own.map(({ start }) => start - 0.5), x: own.map(({ start, end }) => end - start + 1),
      y: own.map(({ row }) => row), customdata: own.map(({ address }) => address),
      hovertext: own.map(({ name, start, end }) => `${plain(name)}<br>${start} to ${end}`), hoverinfo: "text",
    };
  });
  const top = 1 + greatest(peptides.map(({ row }) => row)), rows = Math.max(3, top + Math.sign(sites.length));
  const marks = {
    mode: "markers", name: "site", x: sites.map(({ position }) => position), y: sites.map(() => top),
    marker: { symbol: "triangle-down", size: 10, color: RED }, customdata: sites.map(({ address }) => address),
    hovertext: sites.map(({ name, probability }) => `${plain(name)}<br>probability ${probability}`), hoverinfo: "text",
  };
  return {
    traces: [...traces, marks],
    layout: layout({
      xaxis: axis("Residue", { range: [0.5, length + 0.5], exponentformat: "none" }), barmode: "overlay",
      yaxis: { visible: false, fixedrange: true, range: [-0.6, rows - 0.4] }, showlegend: true,
      margin: { l: 4, r: 8, t: 6, b: 36 },
    }),
    link: ({ customdata }) => customdata,
  };
}
