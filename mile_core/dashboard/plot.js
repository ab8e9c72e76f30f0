// The browser's half of plot.py. Streamlit calls the default export whenever the figure changes.
const CONFIG = {
  displaylogo: false,
  modeBarButtons: [["toImage", "resetViews"]],
  toImageButtonOptions: { format: "svg", filename: "mile" },
};

function loadPlotly(address) {
  window.plotlyLoaded ??= new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src: address, onload, onerror }));
  });
  return window.plotlyLoaded;
}

function themeOf(element) {
  const style = getComputedStyle(element), clear = "rgba(0,0,0,0)";
  const [color, family] = ["--st-text-color", "--st-font"].map((name) => style.getPropertyValue(name));
  const axis = { gridcolor: "#858992", showbackground: false, zeroline: false };
  return {
    font: { color, family },
    title: { font: { weight: 600 } },
    paper_bgcolor: clear,
    plot_bgcolor: clear,
    modebar: { bgcolor: clear, color: "#858992", activecolor: color },
    scene: { xaxis: axis, yaxis: axis, zaxis: axis },
  };
}

function draw(chart) {
  const theme = themeOf(chart), width = chart.clientWidth;
  const wanted = JSON.stringify([theme, width]) + chart.figure;
  if (!width || wanted === chart.drawn) return;
  const { data, layout, frames } = JSON.parse(chart.figure), frameCount = frames?.length ?? 0;
  // An animation under way, or frames left over, would draw the old sample over the new one.
  const isNew = chart.animated || frameCount !== chart.frameCount;
  if (isNew) Plotly.purge(chart);
  Object.assign(chart, { drawn: wanted, animated: false, frameCount });
  Object.assign(layout, { width, template: { layout: theme } });
  if (layout.scene) layout.scene.uirevision = layout.title.text;
  chart.setAttribute("aria-label", layout.title.text);
  Plotly.react(chart, { data, layout, frames, config: CONFIG });
  if (isNew) chart.on("plotly_animatingframe", () => (chart.animated = true));
}

function addChart(parent) {
  const chart = parent.appendChild(document.createElement("div"));
  chart.setAttribute("role", "figure");
  chart.sizeWatcher = new ResizeObserver(() => window.Plotly && draw(chart));
  chart.sizeWatcher.observe(chart);
  return chart;
}

export default function ({ data, parentElement }) {
  const chart = parentElement.querySelector("[role=figure]") ?? addChart(parentElement);
  chart.figure = data.figure;
  loadPlotly(data.library).then(
    () => draw(chart),
    () => (chart.textContent = "The chart could not be loaded. Reload the page."),
  );
  return () => {
    if (chart.isConnected) return; // Streamlit also cleans up after a call that was overtaken.
    chart.sizeWatcher.disconnect();
    window.Plotly?.purge(chart);
  };
}
