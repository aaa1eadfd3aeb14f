// The look that all figures share.
export const INK = "#1d2733", SOFT = "#5b6878", GREY = "#b4bcc6", GRID = "#eceff3";
export const BLUE = "#2468b4", RED = "#c8492f";
export const PALETTE = [BLUE, "#e08a1e", "#2e9468", RED, "#8461b8", "#1fa5c0", "#c95c9f", "#8a7a2b"];
const MOST_TICKS = 30, LONGEST_LABEL = 22, LETTERS_ACROSS = 70;

// Plotly reads some HTML in its labels.
export const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const cut = (text) => plain(text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text);
export const colourOf = (number) => PALETTE[number % PALETTE.length];
export const pick = (values, places) => places.map((at) => values[at]);
export const placesWhere = (values, test) => [...values.keys()].filter((at) => test(values[at], at));
export const greatest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

export function axis(title, more) {
  return {
    title: { text: title, standoff: 6 }, automargin: true, showline: true, linecolor: GREY,
    showgrid: false, gridcolor: GRID, zeroline: false, ticks: "outside", ticklen: 3, tickcolor: GREY,
    exponentformat: "e", ...more,
  };
}

export function namedAxis(labels) {
  const range = [-0.6, labels.length - 0.4];
  if (labels.length > MOST_TICKS) return axis("Point at a value for its name", { range, showticklabels: false, ticks: "" });
  return axis("", { range, tickvals: [...labels.keys()], ticktext: labels.map(cut) });
}

// Names that do not fit side by side are turned upright.
export function heightOfNames(labels) {
  const letters = Math.min(greatest(labels.map((label) => label.length)), LONGEST_LABEL);
  return labels.length <= MOST_TICKS && labels.length * letters > LETTERS_ACROSS ? 5 * letters : 0;
}

export function layout(more) {
  return {
    font: { family: "system-ui, Arial, sans-serif", size: 11, color: SOFT },
    margin: { l: 56, r: 8, t: 10, b: 24 }, hovermode: "closest", showlegend: false,
    hoverlabel: { bgcolor: "#fff", bordercolor: GREY, font: { color: INK, size: 12 }, align: "left" },
    ...more,
  };
}

export function note(text, x, y, more) {
  return { text, x, y, xref: "paper", yref: "paper", showarrow: false, ...more };
}
