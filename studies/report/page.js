"use strict";

// Lets the page paint and answer between one chart and the next.
const pause = () => new Promise((resume) => setTimeout(resume));

function unpack(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

function storedArray(store, { offset, bytes, shape }) {
  const Values = bytes === 4 ? Float32Array : Float64Array;
  const length = shape[shape.length - 1];
  const row = (_, n) => new Values(store, offset + n * length * bytes, length);
  return shape.length === 1 ? row(null, 0) : Array.from({ length: shape[0] }, row);
}

// Plotly scales to all the data, so a spike far outside the span would flatten what is inside.
function heightFor(chart, [start, end]) {
  if (chart.data[0].stackgroup) return null;
  const logarithmic = chart.layout.yaxis.type === "log";
  let [low, high] = [Infinity, -Infinity];
  for (const { x, y } of chart.data.filter((trace) => trace.type === "scatter")) {
    for (let n = 0; n < x.length; n++) {
      if (x[n + 1] < start || x[n - 1] > end || Number.isNaN(y[n])) continue;
      const value = logarithmic ? Math.log10(y[n]) : y[n];
      [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
  }
  const margin = 0.05 * (high - low);
  return margin > 1e-5 * Math.abs(high) ? [low - margin, high + margin] : null;
}

// All charts over time show the same span, and a short span shows every period.
function zoomTogether(charts) {
  const milliseconds = (time) => Date.parse(time.replace(" ", "T") + (time.length > 10 ? "Z" : ""));
  function follow(chart, range) {
    const menu = chart.layout.updatemenus?.[0];
    const ends = range?.map(milliseconds);
    const detailed = ends && (!menu || ends[1] - ends[0] < chart.layout.meta.detail_below);
    const height = detailed && heightFor(chart, ends);
    const layout = range ? { "xaxis.range": [...range] } : { "xaxis.autorange": true };
    if (height) layout["yaxis.range"] = height;
    else if (chart.data[0].type === "scatter") layout["yaxis.autorange"] = true;
    if (!menu) return Plotly.update(chart, {}, layout);
    const view = detailed ? 1 : 0;
    const traces = view === menu.active ? {} : menu.buttons[view].args[0];
    return Plotly.update(chart, traces, { ...layout, "updatemenus[0].active": view });
  }
  const distance = (chart) => Math.abs(chart.getBoundingClientRect().top - innerHeight / 3);
  let range = null;
  for (const chart of charts) {
    chart.on("plotly_relayout", async (change) => {
      if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
      range = chart.layout.xaxis.autorange ? null : [...chart.layout.xaxis.range];
      for (const each of [...charts].sort((a, b) => distance(a) - distance(b))) {
        await follow(each, range);
        await pause();
      }
    });
  }
}

async function draw() {
  const library = document.createElement("script");
  library.textContent = await unpack("plotly").text();
  document.head.append(library);
  const store = await unpack("arrays").arrayBuffer();
  const figures = JSON.parse(await unpack("figures").text(), (_, value) =>
    value?.offset === undefined || !value.bytes ? value : storedArray(store, value),
  );
  const charts = [...document.querySelectorAll(".chart")];
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", "autoScale2d", "toImage"]],
  };
  for (const [n, { data, layout }] of figures.entries()) {
    // Going back means the whole span for a chart over time, and the chosen view for any other.
    const doubleClick = layout.xaxis.type === "date" ? "autosize" : "reset";
    await Plotly.newPlot(charts[n], data, layout, { ...config, doubleClick });
    await pause();
  }
  zoomTogether(charts.filter((chart) => chart.layout.xaxis.type === "date"));
  document.body.dataset.drawn = charts.length;
}

draw().catch((error) => {
  const notice = document.createElement("p");
  notice.className = "caution";
  notice.textContent = `This browser could not draw the charts: ${error}`;
  document.querySelector("main").prepend(notice);
});
