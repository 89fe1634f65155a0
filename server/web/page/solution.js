// The cards that show a result's point: its spectrum, and a heat map or a bar
// for each value.

function spectrumCard(spectra) {
  const { node, chart } = chartCard("spectrum", "Spectrum", { log: true, x: { bounds: "ticks", min: 0, ticks: { precision: 0, maxTicksLimit: 8 } } });
  chart.options.scales.x.title.text = "index";
  chart.options.plugins.legend.display = spectra.length > 1;
  chart.data.datasets = spectra.map(({ name, values }, i) => ({
    label: name.replace("s_", "block "),
    data: values.map((y, index) => ({ x: index + 1, y })).filter(({ y }) => y > 0),
    borderColor: seriesColor(i),
    backgroundColor: seriesColor(i),
    borderWidth: 1,
    pointRadius: values.length < 80 ? 3 : 1,
  }));
  chart.update();
  return node;
}

function vectorCard({ size, labels, values }) {
  const { node, chart } = chartCard("vector", "Solution", { type: "bar", x: { type: "category", grid: { display: false } } });
  chart.options.scales.x.title.text = values.length < size ? `${values.length} evenly spaced cells of ${size}` : "cell";
  chart.options.plugins.legend.display = false;
  chart.data = { labels: labels.map(String), datasets: [{ label: "x", data: values, backgroundColor: seriesColor(0), barPercentage: 1 }] };
  chart.update();
  return node;
}

function heatCard({ size, note, rows, columns, cells }) {
  const values = cells.flat();
  // A large diagonal would wash out the rest, so the top 1% saturate.
  const sizes = values.map(Math.abs).sort((a, b) => a - b);
  const reach = sizes[Math.ceil(0.99 * (sizes.length - 1))] || sizes.at(-1) || 1;
  const canvas = el("canvas", { id: "heat", className: "heat", width: columns.length, height: rows.length });
  const pen = canvas.getContext("2d");
  const [positive, negative] = [seriesColor(0), seriesColor(1)];
  cells.forEach((row, i) =>
    row.forEach((value, j) => {
      pen.fillStyle = value < 0 ? negative : positive;
      pen.globalAlpha = Math.min(1, Math.abs(value) / reach);
      pen.fillRect(j, i, 1, 1);
    }),
  );

  const sampled = rows.length < size[0] || columns.length < size[1];
  const caption = [sampled && `${rows.length} × ${columns.length} of ${size.join(" × ")}`, note].filter(Boolean).join(", ") || size.join(" × ");
  const reading = el("p", { className: "quiet" }, caption);
  canvas.onpointerleave = () => (reading.textContent = caption);
  canvas.onpointermove = ({ offsetX, offsetY }) => {
    const at = (offset, extent, count) => Math.max(0, Math.min(count - 1, Math.floor((offset / extent) * count)));
    const i = at(offsetY, canvas.clientHeight, rows.length);
    const j = at(offsetX, canvas.clientWidth, columns.length);
    reading.textContent = `row ${rows[i]}, column ${columns[j]}: ${number(cells[i][j])}`;
  };

  const signed = values.some((value) => value < 0);
  const ramp = el("div");
  ramp.style.background = `linear-gradient(to right, ${signed ? `${negative}, ` : ""}transparent, ${positive})`;
  return card("Solution", canvas, box("scale quiet", number(signed ? -reach : 0, 3), ramp, number(reach, 3)), reading);
}

function movedCard(moved) {
  const rows = moved.flatMap(({ cell, before, after }) => [el("dt", {}, cell.join(", ")), el("dd", {}, `from ${number(before)} to ${number(after)}`)]);
  return card("Cells that moved most", el("dl", {}, rows));
}

function solutionCards({ spectra, heat, vector, moved }) {
  const drawable = spectra.filter(({ values }) => values.some((value) => value > 0));
  return [drawable.length > 0 && spectrumCard(drawable), heat && heatCard(heat), vector && vectorCard(vector), moved && movedCard(moved)].filter(Boolean);
}
