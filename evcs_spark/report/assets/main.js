// Joins the page's data to its maps and table.

const data = JSON.parse(document.getElementById("report-data").textContent);

function readStations({ columns, fields }) {
  const details = columns.filter((column) => column.on_hover);
  function describe() {
    const known = details.filter(({ key }) => this[key] !== null);
    return [this.name, ...known.map((column) => `${column.label}: ${cellText(this[column.key], column)}`)];
  }
  const keys = Object.keys(fields);
  return fields.name.map((_, index) => {
    const station = { describe };
    for (const key of keys) station[key] = fields[key][index];
    if (station.status === "new") station.colour = data.phase_colours[(station.phase ?? 1) - 1];
    return station;
  });
}

function startMap(id, layer, stations) {
  const frame = document.querySelector(`#${id} .map`);
  const map = new GridMap(frame, data.grid.cell_km, data.bounds, layer, stations);
  addGestures(map);
  return map;
}

function addLayerSwitches(map) {
  const credit = map.frame.querySelector(".credit");
  const failed = () => (credit.textContent = "The street map could not be loaded. It needs the internet.");
  document.getElementById("layers").addEventListener("change", ({ target }) => {
    if (target.name === "streets") {
      map.streets = target.checked ? new Streets(data.grid, data.tiles.url, () => map.redraw(), failed) : null;
      Object.assign(credit, { hidden: !target.checked, textContent: data.tiles.credit });
    } else {
      map.shown[target.name] = target.type === "checkbox" ? target.checked : Number(target.value);
    }
    map.redraw();
  });
}

function showOnMap(map, station) {
  map.frame.scrollIntoView({ block: "center" });
  map.moveTo(station.x, station.y, Math.max(map.scale, 30));
  map.describe(map.width / 2, map.height / 2, station);
}

const stations = readStations(data.stations);
// Existing stations lie at the bottom, and the first phase on top.
const depth = (station) => (station.status === "new" ? (station.phase ?? 1) : Number.MAX_SAFE_INTEGER);
const planMap = startMap("plan-map", data.demand, [...stations].sort((a, b) => depth(b) - depth(a)));
addLayerSwitches(planMap);
if (data.homes) startMap("homes-map", data.homes, []);
new StationTable(document.getElementById("stations"), data.stations.columns, stations, (station) =>
  showOnMap(planMap, station),
);
