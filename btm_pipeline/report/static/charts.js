// Draws each <figure> from the JSON inside it, and saves it as SVG or PNG.
"use strict";

const SAVED = { width: 820, height: 540, pngScale: 2.5 };

// Plotly reads some HTML tags in labels.
const asText = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function plotOf(figure) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const { color, fontFamily } = getComputedStyle(document.body);
  Object.assign(layout, {
    font: { family: fontFamily, size: 12, color },
    margin: { l: 62, r: 14, t: 6, b: 42, pad: 3 },
    showlegend: false, // The page has its own, which wraps better.
    hovermode: "closest",
    hoverlabel: { bgcolor: "white", bordercolor: color, font: { family: fontFamily, color } },
    dragmode: false,
  });
  return { data, layout, config: { displayModeBar: false, responsive: true } };
}

// A saved figure leaves its page behind, so it carries its own title, origin and legend.
function save(figure, format) {
  const { data, layout } = plotOf(figure);
  const onPage = figure.querySelector(".plot");
  onPage.data?.forEach((trace, index) => (data[index].visible = trace.visible));
  layout.margin.t = 70;
  layout.showlegend = true;
  layout.legend = { orientation: "h", yref: "container", y: 0.01, yanchor: "bottom", traceorder: "normal" };
  layout.xaxis.automargin = true;
  layout.title = {
    text: asText(figure.dataset.title),
    subtitle: { text: asText(document.documentElement.dataset.stamp) },
    x: 0.02,
    xanchor: "left",
  };
  return Plotly.downloadImage(
    { data, layout },
    {
      format,
      filename: figure.dataset.file,
      width: SAVED.width,
      height: layout.yaxis.ticktext ? onPage.clientHeight + 120 : SAVED.height,
      scale: format === "png" ? SAVED.pngScale : 1,
    },
  );
}

function toggle(plot, button) {
  const visible = button.getAttribute("aria-pressed") === "false";
  const traces = plot.data.flatMap((trace, index) =>
    trace.legendgroup === button.dataset.group ? [index] : [],
  );
  button.setAttribute("aria-pressed", visible);
  Plotly.restyle(plot, { visible }, traces);
}

// Plotly does not draw again for print, so the style sheet scales its picture to the paper.
function makeScalable(plot) {
  for (const svg of plot.querySelectorAll(".main-svg")) {
    svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
  }
}

async function drawAll() {
  for (const figure of document.querySelectorAll("figure")) {
    const plot = await Plotly.newPlot(figure.querySelector(".plot"), plotOf(figure));
    plot.style.backgroundImage = "";
    plot.on("plotly_afterplot", () => makeScalable(plot));
    makeScalable(plot);
    for (const button of figure.querySelectorAll("button")) {
      const { format } = button.dataset;
      button.addEventListener("click", () => (format ? save(figure, format) : toggle(plot, button)));
    }
    await new Promise((resume) => setTimeout(resume)); // A long page stays usable meanwhile.
  }
  document.documentElement.dataset.drawn = Math.round(performance.now());
}

// Reading Plotly holds a page up for a second or more, so the page is painted first.
function loadPlotly() {
  const script = document.createElement("script");
  script.src = `${document.documentElement.dataset.root}assets/plotly.min.js`;
  script.addEventListener("load", drawAll);
  document.head.append(script);
}

addEventListener("load", () =>
  requestAnimationFrame(() =>
    setTimeout(() => {
      document.documentElement.dataset.shown = Math.round(performance.now());
      loadPlotly();
    }),
  ),
);
