// Draws each <figure> from the JSON inside it, for the screen or for paper, and saves it as SVG
// or PNG.
"use strict";

const PAPER = { tallest: 780, closest: 0.85 };
const SAVED = { width: 820, height: 500, pngScale: 2.5, edge: 16, titleSize: 17, noteSize: 12, line: 1.3 };

// Plotly reads some HTML tags in labels.
const asText = (text) =>
  text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function plotOf(figure) {
  const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
  const { color, fontFamily } = getComputedStyle(document.body);
  const hidden = [...figure.querySelectorAll("[aria-pressed=false]")].map(({ dataset }) => dataset.group);
  for (const trace of data) trace.visible = !hidden.includes(trace.legendgroup);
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

// Plotly does not wrap text, so this breaks it into the lines that fit a saved figure.
function linesOf(text, size, family) {
  const pen = document.createElement("canvas").getContext("2d");
  const fits = (line) => pen.measureText(line).width <= SAVED.width - 2 * SAVED.edge;
  const lines = [];
  pen.font = `${size}px ${family}`;
  for (const word of text.match(/[^ \n]+/g) ?? []) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && fits(longer)) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines.map(asText);
}

// A saved figure leaves its page behind, so it carries its own title, explanation, origin and key.
function save(figure, format) {
  const { data, layout } = plotOf(figure);
  const onPage = figure.querySelector(".plot");
  const title = linesOf(figure.dataset.title, SAVED.titleSize, layout.font.family);
  const notes = [figure.dataset.explanation, document.documentElement.dataset.stamp].flatMap((text) =>
    linesOf(text, SAVED.noteSize, layout.font.family),
  );
  const head = SAVED.line * (title.length * SAVED.titleSize + notes.length * SAVED.noteSize);
  const height = head + (layout.yaxis.ticktext ? onPage.clientHeight + 100 : SAVED.height);
  layout.margin.t = head + 2 * SAVED.edge;
  layout.showlegend = true;
  layout.legend = { orientation: "h", yref: "container", y: 0.01, yanchor: "bottom", traceorder: "normal" };
  layout.xaxis.automargin = true;
  layout.title = {
    text: title.join("<br>"),
    font: { size: SAVED.titleSize },
    subtitle: { text: notes.join("<br>"), font: { size: SAVED.noteSize } },
    x: SAVED.edge / SAVED.width,
    y: 1 - SAVED.edge / height,
    xanchor: "left",
    yanchor: "top",
  };
  return Plotly.downloadImage(
    { data, layout },
    {
      format,
      filename: figure.dataset.file,
      width: SAVED.width,
      height,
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

// The style sheet scales a picture to the paper, whose size no script can know.
function makeScalable(plot) {
  for (const svg of plot.querySelectorAll(".main-svg")) {
    const [width, height] = ["width", "height"].map((name) => svg.getAttribute(name));
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    plot.style.setProperty("--shape", `${width} / ${height}`);
  }
}

// Draws a figure at a size in pixels, or else at that of its place on the screen.
async function draw(figure, size = {}) {
  const { data, layout, config } = plotOf(figure);
  const plot = await Plotly.newPlot(figure.querySelector(".plot"), data, { ...layout, ...size }, config);
  plot.style.backgroundImage = "";
  plot.on("plotly_afterplot", () => makeScalable(plot));
  makeScalable(plot);
  for (const button of figure.querySelectorAll("button")) {
    const { format } = button.dataset;
    button.onclick = () => (format ? save(figure, format) : toggle(plot, button));
  }
}

const unfolded = () => document.querySelectorAll("figure:not(details:not([open]) *)");
const drawnForScreen = new Set();
let printing = false;

// Scaled down from a wide screen, a chart's words would be too small to read. So each is drawn
// again at about its size on A4, which the style sheet gives. One with named rows keeps its height,
// but for closer rows if it would not fit a sheet.
function drawForPaper() {
  printing = true;
  drawnForScreen.clear();
  for (const figure of unfolded()) {
    const [width, height] = getComputedStyle(figure).getPropertyValue("--on-paper").trim().split(" ");
    const own = parseInt(figure.querySelector(".plot").style.height);
    const tall = Math.max(Math.min(own, PAPER.tallest), PAPER.closest * own);
    draw(figure, { width: Number(width), height: tall || Number(height) });
  }
}

async function drawForScreen() {
  for (const figure of unfolded()) {
    if (printing) return;
    if (drawnForScreen.has(figure)) continue;
    drawnForScreen.add(figure);
    await draw(figure);
    await new Promise((resume) => setTimeout(resume)); // A long page stays usable meanwhile.
  }
  document.documentElement.dataset.drawn ??= Math.round(performance.now());
}

function start() {
  addEventListener("toggle", drawForScreen, true);
  addEventListener("beforeprint", drawForPaper);
  addEventListener("afterprint", () => {
    printing = false;
    drawForScreen();
  });
  drawForScreen();
}

// Reading Plotly holds a page up for a second or more, so the page is painted first.
function loadPlotly() {
  const script = document.createElement("script");
  script.src = `${document.documentElement.dataset.root}assets/plotly.min.js`;
  script.addEventListener("load", start);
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
