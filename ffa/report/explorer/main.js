// The address holds all that is chosen. Controls change the address, and the page follows it.
"use strict";

(async function () {
  const study = await part("study"), count = study.areas.length;
  const say = (text) => { byId("message").textContent = text; };
  const isId = (text) => /^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= count;
  const noSuch = (text) => `There is no catchment ${text}. They are numbered from 1 to ${count}.`;

  function chosen() {
    const asked = new URLSearchParams(location.hash.slice(1));
    const among = (name, options, otherwise) => options.find((option) => String(option) === asked.get(name)) ?? otherwise;
    return {
      catchment: isId(asked.get("catchment")) ? Number(asked.get("catchment")) : study.typical,
      colour: among("colour", Object.keys(COLOURINGS), "level"),
      period: among("period", study.periods, study.designPeriod),
      domain: among("domain", study.domains, study.domains[0]),
    };
  }
  const address = (changes) => `#${new URLSearchParams({ ...chosen(), ...changes })}`;

  let isFromMap = !location.hash, coloured = "", marked = "", turn = 0;
  function choose(changes, fromMap = false) {
    say("");
    isFromMap = fromMap && address(changes) !== location.hash;
    location.hash = address(changes);
  }
  function chooseAt(lon, lat, fromMap) {
    const catchment = map.at(lon, lat);
    if (catchment === null) say(`No catchment holds longitude ${lon.toFixed(4)}, latitude ${lat.toFixed(4)}.`);
    else choose({ catchment }, fromMap);
  }

  async function show() {
    const { catchment: id, colour, period, domain } = chosen(), own = ++turn;
    const asked = new URLSearchParams(location.hash.slice(1)).get("catchment");
    const at = study.domains.indexOf(domain);
    const [values, catchment] = await Promise.all([
      part(`map-${at}-${study.periods.indexOf(period)}`), catchmentOf(study, id, at)]);
    if (own !== turn) return;
    say(asked === null || isId(asked) ? "" : `${noSuch(asked)} Catchment ${id} is shown instead.`);
    for (const [name, value] of Object.entries({ colour, period, domain })) byId(name).value = value;
    if (coloured !== (coloured = `${colour} ${period} ${domain}`)) map.colour(COLOURINGS[colour], values, period);
    if (marked !== (marked = `${id} ${domain}`)) map.mark(catchment, !isFromMap);
    isFromMap = false;
    byId("map-note").textContent =
      `Each subbasin shows the pooled fit at its outlet, with neighbours within ${domain} km. ` +
      `Catchment ${id} is outlined in orange, with a dot at its outlet, and its neighbours are dashed.`;
    showDetails(study, catchment, period, (other) => address({ catchment: other }));
  }

  byId("explorer").hidden = false;
  byId("period").append(...study.periods.map((period) => new Option(`${period} years`, period)));
  byId("domain").append(...study.domains.map((domain) => new Option(`${domain} km`, domain)));
  byId("domain").parentElement.hidden = study.domains.length === 1;
  const map = new CatchmentMap(study, (lon, lat) => chooseAt(lon, lat, true));
  for (const name of ["colour", "period", "domain"]) {
    byId(name).addEventListener("change", (event) => choose({ [name]: event.target.value }));
  }
  byId("controls").addEventListener("submit", (event) => {
    event.preventDefault();
    const text = byId("search").value.trim(), numbers = text.replaceAll("−", "-").split(/\s*[,;]\s*|\s+/).map(Number);
    if (isId(text)) choose({ catchment: Number(text) });
    else if (/^\d+$/.test(text)) say(noSuch(text));
    else if (numbers.length === 2 && numbers.every(Number.isFinite)) chooseAt(...numbers, false);
    else say("Give a catchment's number, or a longitude and a latitude such as 6.977, 50.510.");
  });
  addEventListener("hashchange", show);
  await show();
})();
