// One catchment's curve, design table, storms and neighbours.
"use strict";

function showDetails(study, catchment, period, linkTo) {
  const { id, fits, storms } = catchment, at = id - 1;
  const link = (other) => element("a", { href: linkTo(other) }, String(other));
  byId("name").textContent = `Catchment ${id}`;
  byId("facts").textContent =
    `${figure(study.areas[at])} km², with its outlet at longitude ${study.lon[at].toFixed(4)}, latitude ${study.lat[at].toFixed(4)}.`;
  byId("verdicts").replaceChildren(
    ...["pooled", "local"].flatMap((name) =>
      fits[name].verdicts.map((verdict) => element("li", {}, `The ${name} fit (${verdict}): ${study.meanings[verdict]}`))),
    ...(catchment.isCut ? [element("li", {}, study.meanings.cut_by_edge)] : []));
  drawCurves(study, fits);
  const isThinned = study.mostPeaks !== null && fits.pooled.count > study.mostPeaks;
  byId("curve-note").textContent =
    `Bands and brackets are ${figure(100 * study.confidence)} % intervals. Dots are ` +
    `${isThinned ? `the ${study.mostPeaks} largest of ` : ""}the modelled peaks.`;

  const level = (fit, index) => element("td", fit.verdicts.includes("wild") ? { class: "wild" } : {},
    figure(fit.level[index]) + (fit.lower[index] === null ? "" : ` (${figure(fit.lower[index])} to ${figure(fit.upper[index])})`));
  fillTable("design", ["Return period (years)", "Pooled (m³/s)", "Local (m³/s)"], study.periods.map((own, index) =>
    element("tr", own === period ? { class: "chosen" } : {}, cell(String(own)), level(fits.pooled, index), level(fits.local, index))));
  fillTable("storms", ["Time of the peak", "Peak (m³/s)", "Rain (mm)", "From catchment", "Moved (km)"],
    storms.peak.flatMap((peak, index) => (peak > 0 ? [element("tr", {},
      cell(storms.time[index].replace("T", " ")),
      cell(figure(peak)),
      cell(figure(storms.rain[index])),
      cell(storms.source[index] === id ? "its own" : link(storms.source[index])),
      cell(figure(storms.shift[index])))] : [])));
  byId("neighbours").replaceChildren(...(catchment.neighbours.length
    ? ["Neighbours, the most similar first: ", ...catchment.neighbours.flatMap((other, index) => [index ? ", " : "", link(other)]), "."]
    : ["It has no neighbours, so the pooled fit is the local one."]));
}

function cell(content) {
  return element("td", {}, content);
}

function fillTable(id, header, rows) {
  byId(id).replaceChildren(
    element("thead", {}, element("tr", {}, ...header.map((text) => element("th", { scope: "col" }, text)))),
    element("tbody", {}, ...rows));
}

function gumbel(period) {
  return -Math.log(-Math.log1p(-1 / period));
}

// As ffa.stats.gev.return_level.
function returnLevel([location, scale, shape, zeroShare], period) {
  if (period * (1 - zeroShare) <= 1) return 0;
  const variate = gumbel(period * (1 - zeroShare));
  return Math.max(0, location + scale * (shape === 0 ? variate : Math.expm1(shape * variate) / shape));
}

function drawCurves(study, fits) {
  const svg = byId("curve"), width = Math.min(560, Math.max(320, svg.clientWidth)), height = 330;
  const left = 58, right = width - 12, top = 8, bottom = height - 42, shortest = 1.05;
  const longest = 1.1 * Math.max(10, ...study.periods, fits.pooled.count + 1);
  // The view follows the peaks and the pooled band. A band that is far wider runs off the top.
  const sound = Object.values(fits).filter((fit) => !fit.verdicts.includes("wild"));
  const highest = Math.max(...fits.pooled.peaks, ...sound.flatMap((fit) => fit.level), 0) || 1;
  const ceiling = 1.08 * Math.max(highest, Math.min(2 * highest, Math.max(...sound.flatMap((fit) => fit.upper))));
  const x = (period) => left + ((right - left) * (gumbel(period) - gumbel(shortest))) / (gumbel(longest) - gumbel(shortest));
  const y = (level) => bottom - ((bottom - top) * Math.min(Math.max(level, -ceiling), 50 * ceiling)) / ceiling;
  const points = (periods, levels) => periods.map((period, at) => `${x(period).toFixed(1)},${y(levels[at]).toFixed(1)}`).join(" ");
  const text = (attributes, words) => element("svg:text", { "text-anchor": "middle", ...attributes }, words);
  const rule = (x1, y1, x2, y2, look = { stroke: "#e3e3e3" }) => element("svg:line", { x1, y1, x2, y2, ...look });

  const power = 10 ** Math.floor(Math.log10(ceiling / 6));
  const step = power * [1, 2, 5, 10].find((factor) => ceiling / (power * factor) <= 7);
  const levels = Array.from({ length: Math.floor(ceiling / step) + 1 }, (_, at) => at * step);
  const ticks = study.ticks.filter((tick) => tick <= longest);
  const axes = [
    ...levels.flatMap((level) => [rule(left, y(level), right, y(level)), text({ x: left - 6, y: y(level) + 4, "text-anchor": "end" }, figure(level))]),
    ...ticks.flatMap((tick) => [rule(x(tick), top, x(tick), bottom), text({ x: x(tick), y: bottom + 16 }, String(tick))]),
    text({ x: (left + right) / 2, y: height - 6 }, "Return period (years)"),
    text({ transform: `translate(13 ${(top + bottom) / 2}) rotate(-90)` }, "Peak discharge (m³/s)"),
  ];

  const drawn = [], legend = [];
  const smooth = Array.from({ length: 81 }, (_, at) => 1 + (shortest - 1) * ((longest - 1) / (shortest - 1)) ** (at / 80));
  Object.entries(fits).forEach(([name, fit], row) => {
    const colour = study.colours[name];
    const line = { stroke: colour, "stroke-width": 2, "stroke-dasharray": name === "local" ? "6 4" : "none" };
    const known = [...study.periods.keys()].filter((at) => fit.lower[at] !== null && fit.upper[at] !== null);
    const [periods, lower, upper] = [study.periods, fit.lower, fit.upper].map((values) => known.map((at) => values[at]));
    drawn.push(element("svg:polygon", {
      class: `band ${name}`, fill: colour, "fill-opacity": name === "local" ? 0.07 : 0.25, stroke: colour, "stroke-opacity": 0.5,
      points: `${points(periods, lower)} ${points([...periods].reverse(), [...upper].reverse())}`,
    }));
    if (fit.parameters[0] !== null) {
      const curve = points(smooth, smooth.map((period) => returnLevel(fit.parameters, period)));
      drawn.push(element("svg:polyline", { class: `fit ${name}`, points: curve, fill: "none", ...line }));
    }
    fit.peaks.forEach((peak, rank) => drawn.push(element("svg:circle", {
      class: `peak ${name}`, cx: x((fit.count + 1) / (rank + 1)), cy: y(peak), r: name === "local" ? 3.2 : 1.8,
      fill: name === "local" ? "none" : colour, stroke: colour,
    })));
    const at = top + 14 + 18 * row;
    legend.push(rule(left + 10, at, left + 38, at, line), text({ x: left + 44, y: at + 4, "text-anchor": "start" }, `${name}: ${fit.count} peaks`));
  });
  const frame = { x: left, y: top, width: right - left, height: bottom - top };
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.setAttribute("aria-label", "Peak discharge against return period, local and pooled. The design table has the figures.");
  svg.replaceChildren(
    element("svg:clipPath", { id: "frame" }, element("svg:rect", frame)),
    ...axes,
    element("svg:g", { "clip-path": "url(#frame)" }, ...drawn),
    element("svg:rect", { ...frame, fill: "none", stroke: "#777" }),
    ...legend);
}
