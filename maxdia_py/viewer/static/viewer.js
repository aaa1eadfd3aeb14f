// Goes from view to view without loading the page anew, since Plotly takes long to start.
import { drawFigures, releaseFigures } from "./drawing.js";

const withoutHash = (address) => address.split("#")[0];
let shown = withoutHash(location.href), latest = 0;

async function show(address, arrived) {
  const visit = ++latest;
  document.querySelector("main").setAttribute("aria-busy", "true");
  let page;
  try {
    page = new DOMParser().parseFromString(await (await fetch(address)).text(), "text/html");
  } catch {} // the browser's own page will say that the viewer has stopped
  if (visit !== latest) return;
  if (!page?.querySelector("main")) return location.assign(address);
  releaseFigures(document.querySelector("main"));
  document.title = page.title;
  document.body.replaceWith(page.body);
  shown = withoutHash(address);
  arrived();
  drawFigures(document.querySelector("main"), go);
}

function go(link) {
  const address = new URL(link, location.href);
  history.replaceState({ scrollY }, "");
  show(address.href, () => {
    if (address.href !== location.href) history.pushState(null, "", address);
    const target = document.getElementById(address.hash.slice(1));
    if (target) target.scrollIntoView();
    else scrollTo(0, 0);
  });
}

addEventListener("popstate", ({ state }) => {
  if (withoutHash(location.href) !== shown) show(location.href, () => scrollTo(0, state?.scrollY ?? 0));
});

addEventListener("click", (event) => {
  const link = event.target.closest("a[href]:not([download])");
  if (!link || link.pathname.endsWith("/file")) return;
  if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.href);
});

addEventListener("submit", (event) => {
  event.preventDefault();
  const address = new URL(event.target.action);
  address.search = new URLSearchParams(new FormData(event.target));
  go(address);
});

drawFigures(document.querySelector("main"), go);
