// Draws each <figure> of a view with the function of figures.js that its data-kind names.
import * as figures from "./figures.js";
import { INK, plain } from "./plotting.js";

const CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: false };
const PNG_SCALE = 3, TITLE_HEIGHT = 28;

// Every view loads it, so that it is ready when the first figure is asked for.
const plotly = new Promise((resolve) => {
  const src = new URL("plotly.js", import.meta.url);
  document.head.append(Object.assign(document.createElement("script"), { src, onload: resolve, onerror: resolve }));
});

export async function drawFigures(main, go) {
  const all = [...main.querySelectorAll("figure[data-kind]")];
  const offScreen = (figure) => figure.getBoundingClientRect().bottom < 0;
  const order = [...all.filter((figure) => !offScreen(figure)), ...all.filter(offScreen)];
  const loading = []; // one after the other, so that those in sight come first
  for (const figure of order) {
    loading.push(Promise.allSettled(loading.slice(-1)).then(() => figure.isConnected && dataOf(figure)));
  }
  await plotly;
  for (const [at, figure] of order.entries()) {
    try {
      const data = await loading[at];
      if (!figure.isConnected) return;
      await draw(figure, data, go);
    } catch (error) {
      figure.classList.add("failed");
      figure.querySelector(".plot").textContent = `This figure could not be drawn. ${error.message}`;
    }
    figure.setAttribute("aria-busy", "false");
    await new Promise((resolve) => setTimeout(resolve)); // shows it before the next one is drawn
  }
}

export function releaseFigures(main) {
  for (const plot of main.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
}

async function dataOf(figure) {
  if (!figure.dataset.source) return JSON.parse(figure.querySelector("script").textContent);
  const response = await fetch(figure.dataset.source);
  if (!response.ok) throw new Error("The result has changed, or is damaged. Reload the page.");
  return response.json();
}

async function draw(figure, data, go) {
  const plot = figure.querySelector(".plot");
  const { traces, layout, link, zoomed, problem, extraHeight } = figures[figure.dataset.kind](data);
  if (problem) plot.before(Object.assign(document.createElement("p"), { className: "cautions", textContent: problem }));
  if (extraHeight) plot.style.height = `${plot.clientHeight + extraHeight}px`;
  await Plotly.newPlot(plot, traces, layout, CONFIG);
  const zoomOut = figure.querySelector(".zoom-out");
  plot.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((name) => name.includes(".range"))) return;
    zoomOut.hidden = false;
    if (zoomed) Plotly.react(plot, zoomed(plot.layout.xaxis.range, plot.layout.yaxis.range), plot.layout);
  });
  zoomOut.onclick = () => {
    const whole = figures[figure.dataset.kind](data);
    zoomOut.hidden = true;
    Plotly.react(plot, whole.traces, whole.layout);
  };
  if (link) {
    plot.on("plotly_hover", () => plot.classList.add("pointing"));
    plot.on("plotly_unhover", () => plot.classList.remove("pointing"));
    plot.on("plotly_click", ({ points, event }) => (event.ctrlKey || event.metaKey ? window.open : go)(link(points[0])));
  }
  for (const button of figure.querySelectorAll("[data-format]")) button.onclick = () => save(figure, button.dataset.format);
}

// Away from its page, a figure needs a title.
function save(figure, format) {
  const { data, layout, clientWidth: width, clientHeight } = figure.querySelector(".plot");
  const { stem, title } = figure.closest("main").dataset;
  const text = plain(`${title}: ${figure.querySelector("figcaption b").textContent}`);
  const titled = {
    ...layout, margin: { ...layout.margin, t: layout.margin.t + TITLE_HEIGHT },
    title: { text, x: 0.005, y: 1, yanchor: "top", pad: { t: 8 }, font: { size: 13, color: INK } },
  };
  const filename = `${stem}_${figure.dataset.name}`, scale = format === "png" ? PNG_SCALE : 1;
  Plotly.downloadImage({ data, layout: titled }, { format, filename, scale, width, height: clientHeight + TITLE_HEIGHT });
}
