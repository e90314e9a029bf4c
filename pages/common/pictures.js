// Saves a chart as PNG or SVG. The browser has drawn it already, so the server needs no renderer.
if (!window.frachivPictures) {
  window.frachivPictures = true;
  document.addEventListener("click", (event) => {
    const { format, chart } = event.target.closest("button[data-chart]")?.dataset ?? {};
    const plot = chart && document.querySelector(`.st-key-plot-${chart} .js-plotly-plot`);
    if (!plot) return;
    window.Plotly.downloadImage(plot, {
      format,
      filename: `frachiv-${chart}`,
      scale: format === "png" ? 2 : 1,
      width: Math.max(plot.offsetWidth, 800),
      height: plot.offsetHeight,
    });
  });
}
