// The fold change and p-value of every protein group that was tested.
import { BLUE, GREY, GRID, INK, RED, SOFT, axis, cut, greatest, layout, pick, placesWhere, plain } from "./plotting.js";

const LABELLED_POINTS = 6, MANY_POINTS = 2500;
const CELLS = { across: 220, up: 105 }; // each about 4 pixels wide and high, so smaller than a point

export function volcano(data) {
  const reach = 1.15 * Math.max(1, greatest(data.x.map(Math.abs))), top = 1.08 * Math.max(2, greatest(data.y));
  const dashed = { type: "line", layer: "below", line: { color: SOFT, width: 1, dash: "dash" } };
  const shapes = (data.fold > 1 ? [-1, 1] : []).map((side) => side * Math.log2(data.fold))
    .map((x) => ({ ...dashed, x0: x, x1: x, yref: "paper", y0: 0, y1: 1 }));
  if (data.limit !== null) shapes.push({ ...dashed, xref: "paper", x0: 0, x1: 1, y0: data.limit, y1: data.limit });
  return {
    traces: points(data, [-reach, reach], [0, top]),
    zoomed: (x, y) => points(data, x, y),
    layout: layout({
      xaxis: axis(`log2 fold change, ${plain(data.first)} over ${plain(data.second)}`,
        { range: [-reach, reach], zeroline: true, zerolinecolor: GRID }),
      yaxis: axis("−log10 p-value", { range: [0, top], showgrid: true }),
      shapes, annotations: bestNamed(data, reach, top),
    }),
    link: ({ customdata }) => `protein?${new URLSearchParams({ name: data.protein[customdata] })}`,
  };
}

// Thousands of points take seconds to draw, so of many, those that others cover wait for a zoom.
function points(data, [left, right], [bottom, top]) {
  const isCrowded = data.x.length > MANY_POINTS;
  return [["", GREY], ["down", BLUE], ["up", RED]].map(([change, colour]) => {
    const taken = new Set();
    const own = placesWhere(data.change, (found, at) => {
      if (found !== change || !isCrowded) return found === change;
      const [x, y] = [(data.x[at] - left) / (right - left), (data.y[at] - bottom) / (top - bottom)];
      const cell = `${Math.round(x * CELLS.across)} ${Math.round(y * CELLS.up)}`;
      return x >= 0 && x <= 1 && y >= 0 && y <= 1 && !taken.has(cell) && taken.add(cell);
    });
    return {
      mode: "markers", x: pick(data.x, own), y: pick(data.y, own), customdata: own,
      marker: { color: `${colour}c0`, size: isCrowded ? 6 : 8 }, hoverinfo: "text",
      hovertext: own.map((at) => `<b>${plain(data.protein[at])}</b> ${plain(data.gene[at])}` +
        `<br>log2 fold change ${data.x[at].toFixed(2)}<br>adjusted p-value ${data.adjusted[at]}`),
    };
  });
}

// The points come by rising p-value. A name that would cover another is left out.
function bestNamed(data, reach, top) {
  return [["down", "right", -5], ["up", "left", 5]].flatMap(([change, xanchor, xshift]) => {
    const named = [];
    for (const at of placesWhere(data.change, (found) => found === change).slice(0, LABELLED_POINTS)) {
      const [x, y] = [data.x[at], data.y[at]];
      if (named.some((other) => Math.abs(other.x - x) < reach / 4 && Math.abs(other.y - y) < top / 32)) continue;
      const text = cut(data.gene[at].split(";")[0] || data.protein[at]);
      named.push({ x, y, text, xanchor, xshift, showarrow: false, font: { color: INK, size: 10 } });
    }
    return named;
  });
}
