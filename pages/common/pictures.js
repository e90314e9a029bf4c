// Saves a chart as PNG or SVG. The browser has drawn it already, so the server needs no renderer.
if (!window.frachivPictures) {
  window.frachivPictures = true;
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button[data-format]");
    const plot = button?.closest("[class*='st-key-chart-']")?.querySelector(".js-plotly-plot");
    if (!plot) return;
    const { format, file } = button.dataset;
    const size = { width: Math.max(plot.offsetWidth, 800), height: plot.offsetHeight };
    window.Plotly.downloadImage(plot, { format, filename: file, scale: format === "png" ? 2 : 1, ...size });
  });
}
