// The map, its colours and its legend.
"use strict";

// Viridis, and ColorBrewer's orange to purple: both can be read without telling red from green.
const RISING = ["#440154", "#443983", "#31688e", "#21918c", "#35b779", "#90d743", "#fde725"];
const DIVERGING = ["#b35806", "#f1a340", "#fee0b6", "#d8daeb", "#998ec3", "#542788"];
const NO_VALUE = "#cccccc";

const COLOURINGS = {
  level: { name: "flood", units: "m³/s", values: (map) => map.level },
  specific: {
    name: "flood per area",
    units: "m³/s per km²",
    values: (map, areas) => map.level.map((level, at) => (level === null ? null : level / areas[at])),
  },
  skill: {
    name: "flood's skill",
    units: "quantile skill score; above 0, pooling beats the local fit in years left out",
    values: (map) => map.skill,
    breaks: [-0.5, -0.2, 0, 0.2, 0.5],
  },
  width: { name: "flood's interval width", units: "% of the level", values: (map) => map.width },
};

class CatchmentMap {
  constructor(study, onPick) {
    this.study = study;
    this.rings = outlinesOf(study);
    this.map = L.map("map", { preferCanvas: true, zoomSnap: 0.25, maxZoom: 16, zoomAnimation: false });
    this.map.attributionControl.setPrefix("Leaflet");
    L.control.scale({ imperial: false }).addTo(this.map);
    const look = { color: "#fff", weight: this.rings.length > 3000 ? 0.15 : 0.5, fillOpacity: 1, interactive: false };
    this.shapes = this.rings.map((ring) => L.polygon(ring, look));
    this.bySize = [...this.shapes.keys()].sort((one, other) => study.areas[one] - study.areas[other] || one - other);
    // Small catchments are drawn over the large ones that hold them.
    this.all = L.featureGroup(this.bySize.map((at) => this.shapes[at]).reverse());
    this.map.fitBounds(this.all.getBounds(), { padding: [8, 8] });
    this.map.setMinZoom(this.map.getZoom() - 1);
    this.all.addTo(this.map);
    this.marks = L.featureGroup().addTo(this.map);
    this.overlay = L.svg();

    const box = this.map.getContainer();
    const pick = ({ lng, lat }) => onPick(lng, lat);
    this.map.on("click", (event) => pick(event.latlng));
    box.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && event.target === box) pick(this.map.getCenter());
    });
    const keepSize = () => {
      if (matchMedia("print").matches) return;
      box.style.setProperty("--width", `${box.offsetWidth}px`);
      box.style.setProperty("--height", `${box.offsetHeight}px`);
      box.style.setProperty("--zoom", Math.min(1, 680 / box.offsetWidth));
    };
    this.map.on("resize", keepSize);
    keepSize();
  }

  // The id of the smallest catchment that holds a place, or whose outlet it is; otherwise null.
  at(lon, lat) {
    const { study } = this, half = 0.6 / study.stepsPerDegree;
    const outlet = study.lon.findIndex((own, at) => Math.abs(own - lon) < half && Math.abs(study.lat[at] - lat) < half);
    const found = outlet >= 0 ? outlet : this.bySize.find(
      (at) => this.shapes[at].getBounds().contains([lat, lon]) && encloses(this.rings[at], lon, lat));
    return found === undefined ? null : found + 1;
  }

  colour(colouring, map, period) {
    const values = colouring.values(map, this.study.areas);
    const breaks = colouring.breaks ?? evenShares(values, RISING.length);
    const colours = colouring.breaks
      ? DIVERGING
      : [...breaks, 0].map((_, at) => RISING[Math.round((at * (RISING.length - 1)) / (breaks.length || 1))]);
    values.forEach((value, at) => this.shapes[at].setStyle({
      fillColor: value === null ? NO_VALUE : colours[breaks.filter((edge) => value >= edge).length],
    }));
    const range = (low, high) =>
      low === undefined ? (high === undefined ? "all" : `under ${figure(high)}`)
        : high === undefined ? `${figure(low)} and over` : `${figure(low)} to ${figure(high)}`;
    const entry = (colour, text) => element("span", {}, element("i", { style: `background: ${colour}` }), text);
    byId("map-title").textContent = `The ${period}-year ${colouring.name}`;
    byId("legend").replaceChildren(
      element("b", {}, colouring.units),
      ...(values.some((value) => value !== null) ? colours : []).map((colour, at) => entry(colour, range(breaks[at - 1], breaks[at]))),
      ...(values.includes(null) ? [entry(NO_VALUE, "none, or a wild fit")] : []));
  }

  mark(catchment, shouldShow) {
    const { study, marks } = this, own = catchment.id - 1;
    const line = { renderer: this.overlay, fill: false, interactive: false };
    const outline = (id, look) => {
      L.polygon(this.rings[id - 1], { ...line, color: "#fff", weight: look.weight + 2 }).addTo(marks);
      return L.polygon(this.rings[id - 1], { ...line, ...look }).addTo(marks);
    };
    marks.clearLayers();
    for (const id of catchment.neighbours) outline(id, { className: "neighbour", color: "#000", weight: 2, dashArray: "5 4" });
    outline(catchment.id, { className: "chosen", color: study.colours.local, weight: 3 });
    L.circleMarker([study.lat[own], study.lon[own]], {
      ...line, radius: 5, color: "#fff", weight: 2, fill: true, fillColor: study.colours.local, fillOpacity: 1,
    }).addTo(marks);
    const bounds = marks.getBounds(), view = this.map.getBounds();
    const isLost = !view.contains(this.shapes[own].getBounds()) || this.map.getBoundsZoom(bounds) > this.map.getZoom() + 2.5;
    if (shouldShow && isLost) this.map.fitBounds(bounds.pad(0.2), { animate: false });
  }
}

// Round edges of classes that hold about equally many catchments.
function evenShares(values, count) {
  const sorted = Float64Array.from(values.filter((value) => value !== null && value < Infinity)).sort();
  if (!sorted.length) return [];
  const edges = Array.from({ length: count - 1 }, (_, at) => sorted[Math.floor(((at + 1) * sorted.length) / count)]);
  return [...new Set(edges.map((edge) => Number(edge.toPrecision(2))))].filter((edge) => edge > sorted[0]);
}

function encloses(ring, lon, lat) {
  let isInside = false;
  ring.slice(1).forEach(([north, east], at) => {
    const [south, west] = ring[at];
    if (south > lat !== north > lat && lon < west + ((lat - south) * (east - west)) / (north - south)) isInside = !isInside;
  });
  return isInside;
}
