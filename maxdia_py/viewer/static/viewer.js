// Draws each <figure> of the page with the function of figures.js that its data-kind names.
import * as figures from "./figures.js";

const CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "reset" };
const PNG_SCALE = 3;

function loadPlotly() {
  return new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = new URL("plotly.js", import.meta.url);
    script.onload = resolve;
    script.onerror = () => reject(new Error("The viewer does not answer."));
    document.head.append(script);
  });
}

async function dataOf(figure) {
  if (!figure.dataset.source) return JSON.parse(figure.querySelector("script").textContent);
  const response = await fetch(figure.dataset.source);
  if (!response.ok) throw new Error("The result has changed, or is damaged. Reload the page.");
  return response.json();
}

async function draw(figure, data) {
  const plot = figure.querySelector(".plot");
  const { traces, layout, link, problem } = figures[figure.dataset.kind](data);
  if (problem) {
    const note = Object.assign(document.createElement("p"), { className: "cautions" });
    note.textContent = problem;
    plot.before(note);
  }
  await Plotly.newPlot(plot, traces, layout, CONFIG);
  if (link) {
    plot.on("plotly_hover", ({ points }) => plot.classList.toggle("pointing", !!link(points[0])));
    plot.on("plotly_unhover", () => plot.classList.remove("pointing"));
    plot.on("plotly_click", ({ points, event }) => {
      const address = link(points[0]);
      if (address && (event.ctrlKey || event.metaKey)) window.open(address);
      else if (address) location.assign(address);
    });
  }
  const filename = `${figure.closest("main").dataset.stem}_${figure.dataset.name}`;
  for (const button of figure.querySelectorAll("[data-format]")) {
    const { format } = button.dataset;
    const scale = format === "png" ? PNG_SCALE : 1;
    button.onclick = () => Plotly.downloadImage(plot, { format, filename, scale, width: null, height: null });
  }
}

const all = [...document.querySelectorAll("figure[data-kind]")];
const loading = all.map(dataOf);
const plotly = all.length && loadPlotly();
for (const [at, figure] of all.entries()) {
  try {
    await plotly;
    await draw(figure, await loading[at]);
  } catch (error) {
    figure.classList.add("failed");
    figure.querySelector(".plot").textContent = `This figure could not be drawn. ${error.message}`;
  }
  figure.setAttribute("aria-busy", "false");
  await new Promise((resolve) => setTimeout(resolve)); // shows it before the next one is drawn
}
