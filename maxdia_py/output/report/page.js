// What the sections share, and the order in which they are drawn.

const data = JSON.parse(document.getElementById("data").textContent);
for (const run of data.runs) run.details &&= JSON.parse(run.details);
const runChoice = document.getElementById("run-choice");

function emptied(id) {
  const node = document.getElementById(id);
  node.replaceChildren();
  return node;
}

function conditionColour({ condition }) {
  return PALETTE[condition % PALETTE.length];
}

// Beyond the palette the colours repeat, and a legend would mislead.
function conditionLegend() {
  if (data.conditions.length < 2 || data.conditions.length > PALETTE.length) return [];
  return data.conditions.map((name, condition) => [shortened(name || "no condition", 22), conditionColour({ condition })]);
}

function leadsToRun(node, index) {
  node.classList.add("clickable");
  node.onclick = () => {
    showRun(index);
    document.getElementById("run").scrollIntoView();
  };
}

function showRun(index) {
  runChoice.selectedIndex = (index + data.runs.length) % data.runs.length;
  const run = data.runs[runChoice.selectedIndex];
  document.getElementById("run-details").hidden = !run.details;
  document.getElementById("no-details").hidden = Boolean(run.details);
  if (!run.details) return;
  drawGradient(run);
  if (data.channels) drawRatios(run);
  drawCalibration(run.details);
}

function drawImportance() {
  const parent = emptied("importance");
  if (!data.importance.length) return note(parent, "This way of ranking matches gives no importance to single features.");
  const rows = Math.ceil(data.importance.length / 2);
  const most = data.importance[0][1] || 1;
  for (let start = 0; start < data.importance.length; start += rows) {
    const svg = figure(parent, start ? "Continued" : "Share of the total", 550, 18 * rows + 6);
    data.importance.slice(start, start + rows).forEach(([name, share], at) => {
      const [y, width] = [18 * at + 6, (290 * share) / most];
      add(svg, "text", { x: 205, y: y + 10, "text-anchor": "end" }, shortened(name, 37));
      add(svg, "rect", { x: 212, y, width, height: 13, fill: COLOURS.blue });
      add(svg, "text", { x: 217 + width, y: y + 10 }, `${(100 * share).toFixed(1)} %`);
    });
  }
}

for (const run of data.runs) add(runChoice, "option", { title: run.name }, run.flagged ? `${run.short} (flagged)` : run.short);
runChoice.onchange = () => showRun(runChoice.selectedIndex);
document.getElementById("previous-run").onclick = () => showRun(runChoice.selectedIndex - 1);
document.getElementById("next-run").onclick = () => showRun(runChoice.selectedIndex + 1);
document.querySelectorAll("#run-rows a").forEach((link, at) => { link.onclick = () => showRun(at); });
drawIdentifications();
drawTrends();
if (data.channels) drawChannels();
showRun(0);
drawImportance();
drawCompleteness();
drawComponents();
drawCorrelation();
