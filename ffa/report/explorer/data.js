// Unpacks what parts.py packed, and holds the little that all the scripts use.
"use strict";

const unpacked = new Map();

function part(name) {
  if (!unpacked.has(name)) {
    const text = atob(byId(`part-${name}`).textContent);
    const bytes = new Uint8Array(text.length).map((_, at) => text.charCodeAt(at));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    unpacked.set(name, new Response(stream).json());
  }
  return unpacked.get(name);
}

// Each catchment's ring of [lat, lon].
function outlinesOf(study) {
  const [east, north] = study.nodeSteps;
  let lon = 0, lat = 0, node = 0;
  return study.nodeCounts.map((count) =>
    Array.from({ length: count }, () => {
      lon += east[node];
      lat += north[node++];
      return [lat / study.stepsPerDegree, lon / study.stepsPerDegree];
    }));
}

async function catchmentOf(study, id, domain) {
  const block = await part(`block-${Math.floor((id - 1) / study.blockSize)}`);
  const at = (id - 1) % study.blockSize;
  const pick = (columns, choose) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, choose(values[at])]));
  const fits = { local: pick(block.local, (own) => own), pooled: pick(block.pooled, (own) => own[domain]) };
  for (const fit of Object.values(fits)) {
    let log = 0;
    fit.peaks = fit.peakSteps.map((step) => Math.exp((log -= step) / study.stepsPerLog));
    if (fit.peaks.length + fit.zeros === fit.count) fit.peaks.push(...Array(fit.zeros).fill(0));
  }
  return {
    id,
    fits,
    isCut: block.cut[at] === 1,
    neighbours: block.neighbours[at][domain].filter((other) => other > 0),
    storms: pick(block.storms, (own) => own[domain]),
  };
}

const threeDigits = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

function figure(value) {
  if (value === null || Number.isNaN(value)) return "–";
  if (value === Infinity) return "unbounded";
  return Math.abs(value) < 1e9 ? threeDigits.format(value) : value.toExponential(2);
}

function byId(id) {
  return document.getElementById(id);
}

// Children that are strings become text, never markup.
function element(tag, attributes, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
