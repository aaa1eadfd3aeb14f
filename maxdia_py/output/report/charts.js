"use strict";
// A small SVG chart kit. Text reaches the page only through textContent, so names stay text.

const COLOURS = { blue: "#2468b4", pale: "#a9c8ea", red: "#d1495b", amber: "#d9822b", grey: "#8793a1", faint: "#c3ccd6" };
const PALETTE = ["#2468b4", "#d9822b", "#2a9d78", "#d1495b", "#8e63b8", "#56b4e9", "#8c6d46", "#d67ab1", "#9aa21f", "#4a5563"];
const SHADES = ["#a9c8ea", "#2468b4", "#d9822b", "#2a9d78", "#8e63b8"];
const LETTER = 6.5; // the width of one in a chart
const SVG = "http://www.w3.org/2000/svg";

function add(parent, tag, attributes = {}, text = "") {
  const node = tag === "svg" || parent.namespaceURI === SVG
    ? document.createElementNS(SVG, tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

// `legend` maps labels to colours, as an object or as pairs.
function keys(parent, legend) {
  for (const [label, colour] of Array.isArray(legend) ? legend : Object.entries(legend)) {
    const key = add(parent, "span", { class: "key" });
    add(key, "i", { style: `background:${colour}` });
    key.append(label);
  }
}

function figure(parent, title, width, height, legend = {}) {
  const frame = add(parent, "figure");
  const caption = add(frame, "figcaption");
  add(caption, "b", {}, title);
  keys(caption, legend);
  return add(frame, "svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title });
}

function note(parent, text) {
  add(parent, "p", { class: "note" }, text);
}

function shortened(text, length) {
  const half = Math.floor((length - 1) / 2);
  return text.length > length ? `${text.slice(0, half)}…${text.slice(-half)}` : text;
}

function extent(...lists) {
  const values = lists.flat(2).filter(Number.isFinite);
  if (!values.length) return [0, 1];
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  return low < high ? [low, high] : [low - 0.5, high + 0.5];
}

function padded([low, high], share) {
  return [low - share * (high - low), high + share * (high - low)];
}

function fromZero(...lists) {
  return [0, 1.05 * extent(1, ...lists)[1]];
}

function ticks([low, high], count, least = 0) {
  const rough = Math.max((high - low) / count, least);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 0.8 * rough);
  const found = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) found.push(at * step + 0);
  return found;
}

// Round counts, spread about evenly over an axis of square roots.
function rootTicks([, high]) {
  const round = (value) => Number(value.toPrecision(1));
  const found = [0, 0.04, 0.16, 0.4, 0.8].map((share) => Math.floor(round(share * high)));
  return [...new Set(found)].filter((tick) => tick <= high);
}

function formatted(value) {
  if (Math.abs(value) >= 1e6) return Number(value.toPrecision(3)).toExponential().replace("+", "");
  return value.toLocaleString("en", { maximumSignificantDigits: 7 });
}

class Chart {
  // x and y are [low, high]. With `names`, x counts categories and is labelled by them.
  // `rootY` draws square roots, so that a small hump shows beside a tall one.
  constructor(parent, { title, legend, x, y, xLabel = "", yLabel = "", names, wholeY, rootY }) {
    const wide = parent.classList.contains("wide");
    const [width, plotHeight] = wide ? [550, 214] : [360, 174];
    const letters = names ? Math.min(24, Math.max(...names.map((name) => name.length))) : 0;
    const upright = names && LETTER * letters + 6 > (width - 70) / names.length && letters > 3;
    const height = plotHeight + (upright ? LETTER * letters + (xLabel ? 24 : 10) : 36);
    this.svg = figure(parent, title, width, height, legend);
    Object.assign(this, { left: 58, right: width - 12, top: 8, bottom: plotHeight, tags: [] });
    this.xRange = names ? [0, names.length] : x;
    this.warp = rootY ? Math.sqrt : (value) => value;
    this.yRange = y.map(this.warp);
    for (const tick of rootY ? rootTicks(y) : ticks(y, 5, wholeY ? 1 : 0)) {
      const at = this.y(tick);
      add(this.svg, "path", { d: `M${this.left} ${at}H${this.right}`, stroke: "#e8ecf0" });
      this.label(this.left - 5, at + 4, formatted(tick), "end");
    }
    if (names) this.nameCategories(names, letters, upright);
    else for (const tick of ticks(x, 6)) this.label(this.x(tick), this.bottom + 14, formatted(tick));
    add(this.svg, "path", { d: `M${this.left} ${this.bottom}H${this.right}`, stroke: COLOURS.grey });
    this.label((this.left + this.right) / 2, height - 5, xLabel);
    this.label(-(this.top + this.bottom) / 2, 11, yLabel).setAttribute("transform", "rotate(-90)");
    const box = [this.left, this.top, this.right - this.left, this.bottom - this.top];
    this.area = add(this.svg, "svg", { x: box[0], y: box[1], width: box[2], height: box[3], viewBox: box.join(" ") });
  }

  x(value) {
    const [low, high] = this.xRange;
    return +(this.left + ((value - low) / (high - low)) * (this.right - this.left)).toFixed(2);
  }

  y(value) {
    const [low, high] = this.yRange;
    return +(this.bottom - ((this.warp(value) - low) / (high - low)) * (this.bottom - this.top)).toFixed(2);
  }

  label(x, y, text, anchor = "middle") {
    return add(this.svg, "text", { x, y, "text-anchor": anchor }, text);
  }

  // Names that do not fit side by side stand upright. If there are too many, some are skipped.
  nameCategories(names, letters, upright) {
    const room = (this.right - this.left) / names.length;
    const every = Math.ceil((upright ? 13 : LETTER * letters + 6) / room);
    for (let at = 0; at < names.length; at += every) {
      const [x, text] = [this.x(at + 0.5), shortened(names[at], 24)];
      if (upright) this.label(-this.bottom - 5, x + 4, text, "end").setAttribute("transform", "rotate(-90)");
      else this.label(x, this.bottom + 14, text);
    }
  }

  path(xs, ys) {
    return xs.map((x, at) => `${this.x(x)} ${this.y(ys[at])}`).join("L");
  }

  line(xs, ys, colour, dashed = false) {
    if (!xs.length) return;
    const style = dashed ? { "stroke-dasharray": "4 3" } : { "stroke-width": 1.8 };
    return add(this.area, "path", { d: `M${this.path(xs, ys)}`, fill: "none", stroke: colour, ...style });
  }

  band(xs, lows, highs, colour) {
    if (!xs.length) return;
    const d = `M${this.path(xs, lows)}L${this.path([...xs].reverse(), [...highs].reverse())}Z`;
    add(this.area, "path", { d, fill: colour, "fill-opacity": 0.18 });
  }

  histogram(edges, counts, colour) {
    const xs = edges.flatMap((edge) => [edge, edge]);
    const ys = [0, ...counts.flatMap((count) => [count, count]), 0];
    add(this.area, "path", { d: `M${this.path(xs, ys)}`, fill: colour, "fill-opacity": 0.3, stroke: colour });
  }

  dots(xs, ys, colour) {
    const d = xs.map((x, at) => `M${this.x(x)} ${this.y(ys[at])}h0`).join("");
    add(this.area, "path", { d, stroke: colour, "stroke-opacity": 0.55, "stroke-width": 3.2, "stroke-linecap": "round" });
  }

  marker(x, y, colour, hint, r) {
    const marker = add(this.svg, "circle", { cx: this.x(x), cy: this.y(y), r, fill: colour, "fill-opacity": 0.85 });
    add(marker, "title", {}, hint);
    return marker;
  }

  // A label above a point. It moves up until it is clear of the earlier ones.
  tag(x, y, text) {
    const own = { x: this.x(x), y: this.y(y) - 8, reach: (LETTER * text.length) / 2 };
    const covers = (other) => Math.abs(other.x - own.x) < other.reach + own.reach && Math.abs(other.y - own.y) < 11;
    while (this.tags.some(covers)) own.y -= 2;
    this.tags.push(own);
    if (own.y > 8) this.label(own.x, own.y, text);
  }

  bar(at, from, to, colour, hint) {
    const count = this.xRange[1];
    const gap = count > 120 ? 0 : Math.max(0.12, 0.5 - 0.07 * count);
    const [x, y] = [this.x(at + gap), this.y(to)];
    const size = { width: this.x(at + 1 - gap) - x, height: this.y(from) - y };
    const bar = add(this.area, "rect", { x, y, ...size, fill: colour, "shape-rendering": "crispEdges" });
    add(bar, "title", {}, hint);
    return bar;
  }
}
